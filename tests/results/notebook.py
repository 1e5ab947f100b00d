"""A journal in memory, written from a scene's truth, with the engine following it."""

import json
from contextlib import contextmanager
from typing import get_args

from daq.drivers.interfaces import Hit, Sighting
from daq.formats.rows import ControlPoint, Distance
from daq.job import contents
from daq.job.records import MODELS
from daq.job.state import JobState
from daq.journal.records import Entry, Link, seal
from daq.jsontext import to_json
from daq.results.live.catalogue import Turn
from daq.results.live.engine import Engine
from simulators.theodolite import TheodoliteModel


class Notebook:
    def __init__(self, scene):
        self.scene, self.entries, self.contents = scene, [], []
        self._links, self._models, self._results = {}, {}, {}
        self.engine = Engine(JobState(), self._giving_way)
        self.interruptions = []  # Each is called in the midst of one piece of slow work.
        self.add({"kind": "job", "name": "job"})

    def add(self, content, node="cart"):
        """Returns the record's seq."""
        content = content if isinstance(content, dict) else content.content()
        line, self._links[node] = seal(node, node * 2, self._links.get(node, Link()), content)
        self.contents.append(content)
        self.entries.append(Entry(len(self.entries) + 1, line))
        return self._links[node].seq

    def set_up(self, station, called=None, node="cart", **details):
        setup = {"kind": "setup", "instrument": f"T-{station}", "station": called or station}
        return self.add(setup | details, node)

    def point(
        self,
        station,
        target,
        *,
        called=None,
        standing=None,
        node="cart",
        distance=False,
        warnings=(),
    ):
        model = self._models.setdefault(station, TheodoliteModel(self.scene, station))
        model.aim(target)
        read = model.read()
        slope_mm = read.slope_mm if distance else None
        seen = Sighting(
            hz_rad=read.hz_rad, zenith_rad=read.zenith_rad, slope_mm=slope_mm, warnings=warnings
        )
        content = contents.pointing(f"T-{station}", standing or station, called or target, seen)
        return self.add(content, node)

    def survey(self, stations=None, targets=None, **how):
        for station in stations or self.scene.stations:
            for target in targets or self.scene.targets:
                self.point(station, target, **how)

    def known(self, kind, names, node="cart"):
        points = [ControlPoint(name, self.scene.targets[name]) for name in names]
        self.add(MODELS[kind](points=contents.known_points(points)), node)

    def bar(self, start, end, length_mm, node="cart"):
        self.add(contents.distances([Distance(start, end, length_mm)]), node)

    def probe(self, feature, xyz):
        return self.add(contents.probe("C1", feature, Hit(xyz_mm=xyz)))

    def result(self, name):
        """As the live view has it, after following the records so far."""
        self.follow()
        snapshot = self.engine.network.diagnosed_snapshot(in_cart_order=True)
        self._keep(self.engine.prompt_updates())
        for turn in get_args(Turn):
            wanted = [kind for kind in self.engine.outdated(turn) if kind.name == name]
            self._keep(self.engine.deferred_update(kind, snapshot) for kind in wanted)
        return self.shown(name)

    def follow(self):
        """As far as a reading waits for: the prompt results, and no diagnosis."""
        self.engine.state.extend(self.entries[self.engine.state.position :])
        self._keep(self.engine.prompt_updates())

    @contextmanager
    def _giving_way(self):
        if self.interruptions:
            self.interruptions.pop(0)()
            self.follow()
        yield

    def shown(self, name):
        return json.loads(self._results[name])

    def _keep(self, updates):
        self._results |= {each.name: each.body for each in updates if each.body is not None}

    def replay(self):
        """An engine that takes all the records at once."""
        return Engine(JobState.of(self.entries))

    def replayed(self, name):
        return json.loads(to_json(self.replay().result(name)))

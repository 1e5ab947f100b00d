"""However a job came about, what is shown live is the batch adjustment of its records."""

import numpy as np
import pytest

from simulators import default_scene
from tests.results.live.test_engine import CONTROL, magnet
from tests.results.notebook import Notebook

TOLERANCE_MM, SIGMA_TOLERANCE = 1e-4, 1e-3


class Crew:
    """It measures in a random order, slips, corrects itself, and moves its tripods."""

    def __init__(self, seed, nodes, stated_mm):
        self.random = np.random.default_rng(seed)
        self.book = book = Notebook(default_scene())
        book.engine.network.small_up_to = 0
        settings = {"tolerance": 0.5, "sigma_distance": stated_mm} | (
            {"datum": "free"} if seed % 3 == 2 else {}
        )
        book.add({"kind": "settings", "settings": settings})
        book.add(magnet(book.scene))
        book.known("control", CONTROL)
        book.known("ideal", ["P5", "P8"])
        self.node = {name: nodes[n % len(nodes)] for n, name in enumerate(book.scene.stations)}
        self.standing = {name: name for name in book.scene.stations}
        self.taken, self.excluded, self.misnamed = [], [], []
        for station in book.scene.stations:
            book.set_up(station, node=self.node[station])
        for station in ("S1", "S2"):
            for target in CONTROL:
                self.point(station, target, distance=True)

    def choose(self, items):
        return list(items)[self.random.integers(len(items))]

    def point(self, station, target, **how):
        node = self.node[station]
        return node, self.book.point(
            station, target, standing=self.standing[station], node=node, **how
        )

    def act(self):
        book, chance = self.book, self.random.random()
        station, target = self.choose(book.scene.stations), self.choose(book.scene.targets)
        if self.misnamed and chance < 0.5:
            (node, seq), name = self.misnamed.pop()
            book.add({"kind": "rename", "records": [seq], "name": name}, node)
        elif chance < 0.08 and self.taken:
            node, seq = self.choose(self.taken)
            self.excluded.append((node, seq))
            book.add({"kind": "exclude", "records": [seq], "reason": "doubtful"}, node)
        elif chance < 0.11 and self.excluded:
            node, seq = self.excluded.pop()
            book.add({"kind": "include", "records": [seq]}, node)
        elif chance < 0.14:
            self.standing[station] += "'"
            book.set_up(station, self.standing[station], node=self.node[station])
        elif chance < 0.17:
            self.misnamed.append((self.point(station, target, called="slip"), target))
        elif chance < 0.19:
            book.scene.move_targets([target], (0, 0, 2.0))
            self.taken.append(self.point(station, target, distance=True))
            book.scene.move_targets([target], (0, 0, -2.0))
        else:
            warnings = ("the target is faint",) * (chance > 0.97)
            distance = self.random.random() < 0.7
            self.taken.append(self.point(station, target, distance=distance, warnings=warnings))


def gross_suspects(solved):
    """Near the critical w, the flags may differ until the batch solution has taken over."""
    rows = solved.adjustment.residuals
    gross = np.abs(rows.w) > 2 * solved.adjustment.critical_w
    return set(rows.target[gross & rows.flagged & ~rows.rejected])


def assert_same_network(live, batch):
    assert (live is None) == (batch is None)
    if live is None:
        return
    assert live.adjustment.dof == batch.adjustment.dof
    assert set(live.prepared.warnings) == set(batch.prepared.warnings)
    live, batch = live.adjustment, batch.adjustment
    assert set(live.marks) == set(batch.marks)
    rows = [live.index[name] for name in batch.marks]
    np.testing.assert_allclose(live.xyz_mm[rows], batch.xyz_mm, rtol=0, atol=TOLERANCE_MM)
    np.testing.assert_allclose(live.sigma_mm[rows], batch.sigma_mm, rtol=SIGMA_TOLERANCE, atol=1e-9)


@pytest.mark.parametrize(
    ("seed", "nodes", "stated_mm"),  # The distances truly scatter by 0.2 mm.
    [
        (0, ["cart"], 0.1),
        (1, ["cart"], 0.2),
        (2, ["cart"], 0.2),
        (3, ["cart", "b"], 0.2),
        (4, ["b", "cart"], 0.1),
        (12, ["cart"], 0.1),  # A blunder hides in the scatter that it causes.
        (30, ["cart"], 0.1),  # A resection is ambiguous for a while.
    ],
)
def test_live_equals_batch_after_any_order_of_records(seed, nodes, stated_mm):
    crew = Crew(seed, nodes, stated_mm)
    book, network = crew.book, crew.book.engine.network
    for step in range(80):
        for _ in range(crew.random.choice([1, 1, 1, 3])):  # Now and then, a burst.
            crew.act()
        book.follow()
        if step % 4 == 3:
            replay = book.replay().network
            replay.small_up_to = 0
            batch = replay.solved()
            assert_same_network(network.solved(), batch)
        if step % 4 == 3 and batch:
            assert gross_suspects(batch) <= network.solved().suspects.targets
        if step % 40 == 39 and not network.is_settled():
            assert network.settle().suspects == network.solved().suspects == batch.suspects
    live, batch = book.result("setout"), book.replayed("setout")
    assert len(live["points"]) == 6
    assert sorted(live["warnings"]) == sorted(batch["warnings"])
    for ours, theirs in zip(live["points"], batch["points"], strict=True):
        assert ours["offset"] == pytest.approx(theirs["offset"], abs=TOLERANCE_MM)
        assert ours["verdict"] == theirs["verdict"]
    live, batch = book.result("adjustment"), book.replayed("adjustment")
    for key in ("record", "kind"):
        assert [o[key] for o in live["observations"]] == [o[key] for o in batch["observations"]]
    assert live["hints"] == batch["hints"]

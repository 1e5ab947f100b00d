"""All the instruments of one daemon, and the changes to a job that concern several of them."""

import asyncio
import logging
from collections.abc import Collection, Iterable
from functools import partial
from itertools import count
from typing import TypeVar

import orjson

from daq.acquisition.cmm_post import CmmPost
from daq.acquisition.post import NotNow, Post
from daq.acquisition.theodolite_post import TheodolitePost
from daq.drivers.interfaces import Cmm, Theodolite
from daq.drivers.registry import create_driver
from daq.drivers.settings import InstrumentSettings
from daq.errors import DaqError
from daq.job.contents import READING_KINDS, notice
from daq.journal.journal import Journal
from daq.journal.reader import JournalReader
from daq.jsontext import Document

log = logging.getLogger(__name__)
P = TypeVar("P", bound=Post)

_STANDING_KINDS = ("setup", "agenda", "select", "instrument", "calibration", "procedure")
_JOB_WIDE_KINDS = ("exclude", "include", "rename", "clear", "plan")
_TAIL_RECORDS = 2000
_MAX_RESUMED_POINTINGS = 50_000  # Far more than one target list takes, and quick to read.


class NotFound(DaqError):
    """The request names an instrument or a record that the job does not have."""


class Crew:
    def __init__(self, instruments: Iterable[InstrumentSettings], journal: Journal) -> None:
        self.journal = journal
        self.posts = {settings.name: self._make_post(settings) for settings in instruments}
        self.amending = asyncio.Lock()  # Held from reading what the job has until it is changed.
        self._setups: list[Document] = []

    def post(self, name: str) -> Post:
        if name not in self.posts:
            known = ", ".join(self.posts) or "none"
            raise NotFound(f"no instrument is named {name}; this daemon has {known}")
        return self.posts[name]

    def post_of_kind(self, name: str, kind: type[P]) -> P:
        """An instrument to give a command to, which it cannot be while a procedure drives it."""
        post = self.post(name)
        if not isinstance(post, kind):
            raise NotNow(f"{name} is a {post.kind}, and this needs a {kind.kind}")
        if post.running and post.running.driving:
            post.require_free()
        return post

    async def resume(self) -> None:
        """Put every instrument back where the journal left it, or at its configured station."""
        for record in await self.journal.query(_records_to_resume):
            self._apply(record)
            if record["kind"] == "setup":
                self._setups.append(record)
        for post in self.posts.values():
            if isinstance(post, TheodolitePost):
                await self._take_configured_station(post)

    async def set_up(self, post: TheodolitePost, station: str, **details: object) -> Document:
        """Begin a new set-up. Reusing a name would merge two tripods, so that is refused."""
        async with post.turn, self.amending:
            post.require_free()
            if any(setup["station"] == station for setup in self._setups):
                raise NotNow(
                    f"{post.name} cannot set up as {station}: this job already has that station, "
                    "and a tripod never stands twice alike. Give the set-up a new name"
                )
            return await self._record_setup(post, station, details)

    async def own_pointing_seq(self, post: TheodolitePost, position: int) -> int:
        """The seq of a pointing from this instrument's present station, given its position."""
        record = await self.journal.query(partial(_reading, position))
        if (record["job"], record.get("instrument")) != (self.journal.job, post.name):
            raise NotNow(f"record {position} is not a pointing of {post.name}")
        if record["seq"] < post.set_up_at:
            raise NotNow(f"record {position} is older than the set-up {post.station}")
        return int(record["seq"])

    async def own_seq(self, position: int) -> int:
        """The seq of a reading that this cart took, given its position."""
        record = await self.journal.query(partial(_reading, position))
        if record["job"] != self.journal.job:
            raise NotNow(f"record {position} was taken by {record['node']}; say this on that cart")
        return int(record["seq"])

    async def edit(self, kind: str, positions: Collection[int], **details: str) -> list[Document]:
        """Exclude, include or rename readings, given their positions in this journal."""
        by_job = await self.journal.query(partial(_readings_by_job, positions))
        edits = [
            {"kind": kind, "records": seqs, "of_job": None if job == self.journal.job else job}
            for job, seqs in by_job.items()
        ]
        return await self.record(*(edit | details for edit in edits))

    async def record(self, *contents: Document) -> list[Document]:
        """Commit records that belong to the whole job."""
        records = [entry.record() for entry in await self.journal.append(*contents)]
        for record in records:
            self._apply(record)
        return records

    async def halt_moving(self) -> list[str]:
        """Stop every instrument at once. Returns why any could not be told to."""
        stops = (post.stop() for post in self.posts.values())
        return [
            str(error) for error in await asyncio.gather(*stops, return_exceptions=True) if error
        ]

    def _apply(self, record: Document) -> None:
        for post in self.posts.values():
            if record["kind"] in _JOB_WIDE_KINDS or record.get("instrument") == post.name:
                post.apply(record)

    async def _take_configured_station(self, post: TheodolitePost) -> None:
        """The configuration speaks only when it has changed: a set-up made since then stands."""
        station = post.settings.station or post.name
        own = [setup for setup in self._setups if setup["instrument"] == post.name]
        last = max((n for n, setup in enumerate(own) if setup.get("configured")), default=0)
        if any(setup["station"] == station for setup in own[last:]):
            return
        if station in self._vacated_stations():
            await self._record_setup(post, station, {"configured": True})
        else:
            await self.set_up(post, station, configured=True)

    def _vacated_stations(self) -> set[str]:
        """Where instruments stood that have left the configuration, as by being renamed."""
        last = {setup["instrument"]: setup["station"] for setup in self._setups}
        return {station for name, station in last.items() if name not in self.posts}

    async def _record_setup(self, post: Post, station: str, details: Document) -> Document:
        [record] = await post.record({"kind": "setup", "station": station, **details})
        self._setups.append(record)
        return record

    async def _keep_units_apart(self, post: TheodolitePost) -> None:
        """Begin a new set-up if another unit has taken the instrument's place."""
        if not post.other_unit:
            return
        async with self.amending:
            if not (serial := post.other_unit):
                return
            former = next(
                each for each in reversed(self._setups) if each["instrument"] == post.name
            )
            taken = {setup["station"] for setup in self._setups}
            names = (f"{post.station}-{number}" for number in count(2))
            station = next(name for name in names if name not in taken)
            text = (
                f"the unit with serial number {serial} has taken the place of {post.read_by}, and "
                f"its circle has another zero. So {post.station} has ended and the set-up "
                f"{station} has begun: sight the control again"
            )
            log.warning("%s: %s", post.name, text)
            levelling = {"levelled": former["levelled"]} if "levelled" in former else {}
            await self._record_setup(post, station, levelling)
            await post.record(notice(post.name, text, fault=True))

    def _make_post(self, settings: InstrumentSettings) -> Post:
        driver = create_driver(settings)
        if isinstance(driver, Theodolite):
            return TheodolitePost(settings, self.journal, driver, self._keep_units_apart)
        assert isinstance(driver, Cmm)
        return CmmPost(settings, self.journal, driver)


def _records_to_resume(reader: JournalReader) -> list[Document]:
    """What decides each instrument's station, next target and undo, without reading everything."""
    head = reader.head()
    entries = dict(reader.of_kinds(_STANDING_KINDS + _JOB_WIDE_KINDS))
    entries.update(reader.of_kinds(["pointing"], last=_MAX_RESUMED_POINTINGS))
    entries.update(reader.entries(max(0, head - _TAIL_RECORDS)))
    records = (orjson.loads(entries[position]) for position in sorted(entries))
    return [record for record in records if record["job"] == reader.job]


def _reading(position: int, reader: JournalReader) -> Document:
    for entry in reader.read(position - 1, 1):
        if (record := entry.record())["kind"] in READING_KINDS:
            return record
    raise NotFound(f"record {position} is not a reading of this job")


def _readings_by_job(positions: Collection[int], reader: JournalReader) -> dict[str, list[int]]:
    by_job: dict[str, list[int]] = {}
    for position in sorted(set(positions)):
        record = _reading(position, reader)
        by_job.setdefault(record["job"], []).append(record["seq"])
    return by_job

"""Answering followers: a page of records for each request, and a check of what they hold."""

import math
import time
from dataclasses import dataclass
from itertools import accumulate

from pydantic import ValidationError

from daq.changes import Changes
from daq.journal.journal import Journal
from daq.outputs.mqtt.connection import Connection
from daq.outputs.mqtt.cursor import hash_at
from daq.outputs.mqtt.forks import Forks
from daq.outputs.mqtt.messages import Resend
from daq.outputs.mqtt.refusals import Refused, TooLarge
from daq.outputs.mqtt.topics import REPLAY, Message, topic

_PAGE_BYTES = 256 << 10
_SHRINK_FACTOR = 4  # From a full page to a single reading in five unanswered requests.
_SMALL_PAGES_S = 60.0  # A page may be lost for other reasons than its size.
_MAX_FOLLOWERS = 64
_PARTY = "follower "


@dataclass(slots=True)
class _Paging:
    """The last page sent to one follower, and how large the next may be."""

    after: int = -1
    sent_bytes: int = 0
    small_bytes: int = _PAGE_BYTES
    shrunk_at: float = -math.inf

    @property
    def room_bytes(self) -> int:
        recent = time.monotonic() - self.shrunk_at < _SMALL_PAGES_S
        return self.small_bytes if recent else _PAGE_BYTES

    def shrink(self) -> None:
        self.small_bytes = self.sent_bytes // _SHRINK_FACTOR
        self.shrunk_at = time.monotonic()


class Replay:
    def __init__(self, journal: Journal, forks: Forks) -> None:
        self._journal, self._forks = journal, forks
        self._requests: dict[str, Resend] = {}  # By follower.
        self._paging: dict[str, _Paging] = {}  # By follower, the least recent first.
        self._changes = Changes()

    def problems(self) -> list[str]:
        return [text for party, text in self._forks.reports.items() if party.startswith(_PARTY)]

    def receive(self, message: Message) -> None:
        """Note a follower's request. It asks again if this one gets lost."""
        try:
            request = Resend.model_validate_json(message.payload)
        except ValidationError:
            return
        if not message.retained and len(self._requests) < _MAX_FOLLOWERS:
            self._requests[request.follower] = request
            self._changes.announce()

    async def answer(self, connection: Connection) -> None:
        """One page for each request, so that a follower sets its own pace."""
        while await self._changes.until(lambda: self._requests):
            request = self._requests.pop(next(iter(self._requests)))
            await self._compare(request)
            await self._send_page(connection, request)

    async def _compare(self, request: Resend) -> None:
        """A follower whose last record is not ours has seen a history that we have lost."""
        if request.node is None:  # A listener need not say who it is, or what it holds.
            return
        journal, party = self._journal, _PARTY + request.node
        if request.after == 0 or request.hash == await hash_at(journal, journal.job, request.after):
            self._forks.resolve(party)
        elif request.hash:
            self._forks.report(
                party,
                f"the follower {request.node} holds later records of this very job, up to "
                f"{request.after}: this folder went back to an older copy, and what it records is "
                "a fork that the follower will not take. Stop, and go on with the newer folder or "
                f"with `daq restore FOLLOWERS_JOB NEW_JOB --cart {journal.node}`. To keep this "
                "history instead, give the follower a new job folder",
            )

    async def _send_page(self, connection: Connection, request: Resend) -> None:
        journal = self._journal
        entries = await journal.query(lambda reader: reader.read_job(journal.job, request.after))
        if not entries:
            return
        paging = self._paging_of(request.follower)
        if request.after == paging.after:  # Under MQTT 3.1.1, no broker says why a page was lost.
            paging.shrink()
        answer = topic(journal.node, REPLAY, journal.job, request.follower)
        while True:
            lines = _first_lines([entry.line for entry in entries], paging.room_bytes)
            page = b"\n".join(lines)
            paging.after, paging.sent_bytes = request.after, len(page)
            try:
                await connection.publish(answer, page, reducible=len(lines) > 1)
            except Refused as refusal:
                if isinstance(refusal, TooLarge) and len(lines) > 1:
                    paging.shrink()
                    continue
                paging.after = -1  # The cause is known, and smaller pages would not help.
            return

    def _paging_of(self, follower: str) -> _Paging:
        paging = self._paging.pop(follower, None) or _Paging()
        if len(self._paging) >= _MAX_FOLLOWERS:
            del self._paging[next(iter(self._paging))]
        self._paging[follower] = paging
        return paging


def _first_lines(lines: list[bytes], room_bytes: int) -> list[bytes]:
    """As many as fit, and at least one."""
    sizes = accumulate(len(line) + 1 for line in lines)
    count = sum(size <= room_bytes for size in sizes)
    return lines[: max(count, 1)]

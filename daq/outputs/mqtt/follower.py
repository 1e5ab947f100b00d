"""Taking other carts' records into our journal: each once, in order, and checked.

Only the next record of a chain is kept. Whatever comes early is dropped and asked for again.
"""

import asyncio
import logging
import math
import secrets
import time

from pydantic import ValidationError

from daq.acquisition.daemon_status import FollowerStatus
from daq.changes import Changes
from daq.journal.journal import Journal
from daq.journal.records import BrokenChain, JournalError, follow
from daq.jsontext import to_json
from daq.outputs.mqtt.connection import Connection
from daq.outputs.mqtt.cursor import hash_at
from daq.outputs.mqtt.forks import Forks
from daq.outputs.mqtt.messages import EDIT_KINDS, Edit, Header, ResendMessage, Status, first_fault
from daq.outputs.mqtt.peers import Peer, Roster
from daq.outputs.mqtt.topics import ANY, RECORDS, REPLAY, RESEND, STATUS, Message, topic

log = logging.getLogger(__name__)

MAX_PENDING_BYTES = 8 << 20
_ASK_AGAIN_S = 2.0
_TICK_S = 0.5
_REFUSAL_SHOWN_S = 60.0


class Follower:
    def __init__(self, journal: Journal, named: tuple[str, ...], forks: Forks) -> None:
        self._journal = journal
        self._id = secrets.token_hex(8)
        self._roster = Roster(named, forks)
        self._changes = Changes()
        self._pending_bytes = 0
        self._write_problem: str | None = None
        self._refused, self._refusal, self._refused_at, self._logged_at = 0, "", 0.0, -math.inf

    @property
    def behind(self) -> int:
        return sum(peer.behind for peer in self._roster.followed)

    def problems(self) -> list[str]:
        recent = self._refused and time.monotonic() - self._refused_at < _REFUSAL_SHOWN_S
        found = [self._write_problem, *self._roster.problems(), self._refusal if recent else None]
        return [each for each in found if each]

    def status(self) -> FollowerStatus:
        return FollowerStatus(
            carts=[peer.as_followed() for peer in self._roster.followed],
            not_followed=[peer.as_unfollowed() for peer in self._roster.others],
            refused=self._refused,
        )

    async def load(self) -> None:
        """The journal alone says whom we followed, and how far."""
        for entry in await self._journal.query(lambda reader: reader.of_kinds(["job"])):
            record = entry.record()
            if record["job"] != self._journal.job:
                peer = self._roster.peer(record["node"], record["job"])
                peer.name, peer.end = record.get("name"), await self._journal.link(peer.job)
                peer.stored, peer.followed = peer.end.seq, self._roster.wants(peer)

    async def subscribe(self, connection: Connection) -> None:
        for node in {entry.partition("/")[0] for entry in self._roster.named} or {ANY}:
            await connection.subscribe(topic(node, RECORDS, ANY))
        await connection.subscribe(topic(ANY, REPLAY, ANY, self._id))

    def receive(self, message: Message) -> None:
        if not message.payload:  # Someone has cleared a retained message.
            return
        try:
            if message.branch == STATUS:
                self._take_status(message)
            elif not message.retained:
                self._take_records(message)
        except ValidationError as error:
            self._refuse(message, first_fault(error))
        except BrokenChain as error:
            self._refuse(message, str(error))
        self._changes.announce()

    async def ask(self, connection: Connection) -> None:
        """Request what is missing, a page at a time from each cart.

        A request also says where our copy ends, which is how a cart learns that it has gone back.
        """
        while True:
            await self._changes.until(self._due, _TICK_S)
            for peer in self._due():
                peer.asked_at, peer.owed_request = time.monotonic(), False
                peer.unanswered = peer.unanswered + 1 if peer.lacking else 0
                request = ResendMessage(
                    follower=self._id,
                    after=peer.end.seq,
                    node=self._journal.node,
                    hash=peer.end.hash or None,
                )
                await connection.offer(topic(peer.node, RESEND, peer.job), to_json(request))

    async def store(self) -> None:
        """Commit what has been checked. Records gather meanwhile, and share the next commit."""
        while await self._changes.until(self._unsettled):
            for peer in self._unsettled():
                await self._commit(peer)
                await self._compare_claim(peer)
            self._changes.announce()

    async def flushed(self) -> None:
        await self._changes.until(lambda: self._pending_bytes == 0)

    def _take_status(self, message: Message) -> None:
        status = Status.model_validate_json(message.payload)
        if status.job == self._journal.job:
            return
        peer = self._roster.peer(message.node, status.job)
        peer.take_status(status, retained=message.retained)
        if status.state == "online" and not message.retained:
            peer.node = message.node  # A job may go on under a new node name.
            self._roster.consider(peer)

    def _take_records(self, message: Message) -> None:
        replayed = message.branch == REPLAY
        for line in message.payload.split(b"\n") if replayed else [message.payload]:
            header = Header.model_validate_json(line)
            if header.job == self._journal.job:
                return
            peer = self._roster.peer(message.node, header.job)
            seq = peer.end.seq
            try:
                self._take_record(peer, header, line)
            except BrokenChain:
                if replayed:  # This is no stray message, but what the cart's journal holds.
                    peer.report_fork(header.seq)
                raise
            if replayed and peer.end.seq > seq:
                peer.asked_at = -math.inf

    def _take_record(self, peer: Peer, header: Header, line: bytes) -> None:
        peer.head = max(peer.head, header.seq)
        if header.seq != peer.end.seq + 1 or self._pending_bytes >= MAX_PENDING_BYTES:
            return
        end = follow(peer.end, line)
        self._roster.consider(peer)
        if peer.followed and (header.kind not in EDIT_KINDS or self._has_edited(peer, line)):
            peer.end, peer.heard_at = end, time.monotonic()
            peer.confirm_history()
            peer.pending.append(line)
            self._pending_bytes += len(line)

    def _has_edited(self, peer: Peer, line: bytes) -> bool:
        """An edit stored ahead of the reading that it names would leave the job unreadable."""
        edit = Edit.model_validate_json(line)
        job, seq = edit.of_job or edit.job, max(edit.records, default=1)
        present = seq <= (peer.end.seq if job == peer.job else self._stored(job))
        waits = f"record {edit.seq} of {peer} waits for record {seq} of the job {job}"
        peer.obstacle = None if present else waits
        return present

    def _stored(self, job: str) -> int:
        stored = {peer.job: peer.stored for peer in self._roster.peers.values()}
        own = self._journal.head - sum(stored.values())
        return own if job == self._journal.job else stored.get(job, 0)

    def _refuse(self, message: Message, cause: str) -> None:
        self._refused, self._refused_at = self._refused + 1, time.monotonic()
        self._refusal = f"refused a message on {message.topic!r:.200}: {cause}"
        if self._refused_at - self._logged_at > _REFUSAL_SHOWN_S:  # A flood must not fill the log.
            self._logged_at = self._refused_at
            log.warning("%s", self._refusal)

    def _due(self) -> list[Peer]:
        if self._pending_bytes > MAX_PENDING_BYTES // 2:
            return []
        earlier = time.monotonic() - _ASK_AGAIN_S
        wanted = (peer for peer in self._roster.followed if peer.lacking or peer.owed_request)
        return [peer for peer in wanted if peer.online and peer.asked_at < earlier]

    def _unsettled(self) -> list[Peer]:
        return [peer for peer in self._roster.followed if peer.pending or peer.claim]

    async def _commit(self, peer: Peer) -> None:
        lines, peer.pending = peer.pending, []
        if not lines:
            return
        try:
            await self._journal.adopt(lines)
        except JournalError as error:
            if self._write_problem is None:
                log.error("the carts' records are not being stored: %s", error)
            self._write_problem = str(error)
            await asyncio.sleep(_ASK_AGAIN_S)
            peer.end = await self._journal.link(peer.job)
            lines, peer.pending, peer.stored = lines + peer.pending, [], peer.end.seq
        else:
            self._write_problem, peer.stored = None, peer.stored + len(lines)
        self._pending_bytes -= sum(map(len, lines))

    async def _compare_claim(self, peer: Peer) -> None:
        """Records of a fork that is no longer than our copy would pass for repeats."""
        claim, peer.claim = peer.claim, None
        if claim is None or claim.seq > peer.stored:
            return
        if await hash_at(self._journal, peer.job, claim.seq) != claim.hash:
            peer.report_fork(claim.seq)

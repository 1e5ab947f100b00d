"""The other jobs that a follower has heard of, and which of them belong in its network."""

import logging
import math
import time
from dataclasses import dataclass, field

from daq.journal.records import Link
from daq.jsontext import Document
from daq.mqtt.messages import Status
from daq.mqtt.retained import SILENCE_S

log = logging.getLogger(__name__)

MAX_FOLLOWED, MAX_OTHERS = 64, 64


@dataclass(slots=True)
class Peer:
    node: str
    job: str
    name: str | None = None  # Of its job folder.
    measures: bool = True
    followed: bool = False
    passed_over: str = "has not been heard online"  # Why it is not followed.
    head: int = 0  # Its last seq, as far as we know.
    stored: int = 0  # Its last seq in our journal.
    end: Link = field(default_factory=Link)  # Of what is checked, stored or not.
    pending: list[bytes] = field(default_factory=list)  # Checked, and not yet being stored.
    claim: Link | None = None  # Where it says that its chain ends, until we have compared.
    heard_at: float = -math.inf
    asked_at: float = -math.inf
    fork: str | None = None
    obstacle: str | None = None

    def __str__(self) -> str:
        return f"{self.node}/{self.job}"

    @property
    def online(self) -> bool:
        return time.monotonic() - self.heard_at < SILENCE_S

    @property
    def behind(self) -> int:
        return max(self.head, self.end.seq) - self.stored

    @property
    def problem(self) -> str | None:
        if self.followed and self.behind and not (self.online or self.fork or self.obstacle):
            return f"{self.node} is offline, with {self.behind} records that are not here yet"
        return self.fork or self.obstacle

    def take_status(self, status: Status, *, retained: bool) -> None:
        self.name, self.measures = status.name, status.measures
        if status.seq is not None:
            self.head = status.seq
            self.claim = Link(status.seq, status.hash) if status.hash else None
        if not retained:  # A retained "online" may have outlived its daemon.
            self.heard_at = time.monotonic() if status.state == "online" else -math.inf

    def report_fork(self, seq: int) -> None:
        if self.fork is None:
            self.fork = (
                f"{self} has forked: its records up to {seq} are not the ones held here. Its "
                "folder was restored, copied or altered; follow it in a new job folder"
            )
            log.error("%s", self.fork)

    def status(self) -> Document:
        known = {"node": self.node, "job": self.job, "name": self.name, "online": self.online}
        if not self.followed:
            return known | {"reason": self.passed_over}
        return known | {"seq": self.stored, "behind": self.behind, "problem": self.problem}


class Roster:
    """One job for each node, the first heard online, unless further ones are named by their id."""

    def __init__(self, named: tuple[str, ...]) -> None:
        self.peers: dict[str, Peer] = {}  # By job.
        self.named = named

    @property
    def followed(self) -> list[Peer]:
        return [peer for peer in self.peers.values() if peer.followed]

    @property
    def others(self) -> list[Peer]:
        return [peer for peer in self.peers.values() if not peer.followed]

    def peer(self, node: str, job: str) -> Peer:
        if job not in self.peers:
            others = [peer for peer in self.others if not _merged(peer)]
            if len(others) >= MAX_OTHERS:
                del self.peers[min(others, key=lambda peer: peer.heard_at).job]
            self.peers[job] = Peer(node, job)
        return self.peers[job]

    def wants(self, peer: Peer) -> bool:
        return any(_names(entry, peer) for entry in self.named) if self.named else peer.measures

    def consider(self, peer: Peer) -> None:
        """Decide about a job that has just been heard online."""
        if peer.followed:
            return
        peer.obstacle = self._objection(peer) if self.wants(peer) else None
        peer.followed = self.wants(peer) and peer.obstacle is None
        unwanted = "is not named in `follow`" if self.named else "measures nothing"
        former, peer.passed_over = peer.passed_over, peer.obstacle or unwanted
        if peer.followed:
            log.warning("following %s", peer)
        elif peer.obstacle and peer.obstacle != former:
            log.warning("%s", peer.obstacle)

    def problems(self) -> list[str]:
        followed = self.followed
        absent = [e for e in self.named if not any(_names(e, peer) for peer in followed)]
        found = [peer.problem for peer in self.peers.values() if peer.problem]
        return found + [f"{entry} has not been heard online yet" for entry in absent]

    def _objection(self, peer: Peer) -> str | None:
        if len(self.followed) >= MAX_FOLLOWED:
            return f"{peer} is not followed: the limit is {MAX_FOLLOWED} carts"
        rival = next((p for p in self.peers.values() if p.node == peer.node and _merged(p)), None)
        if rival is None or str(peer) in self.named:
            return None
        return (
            f"{peer} is another job than {rival}, and is kept out of the network. If both belong "
            "in it, name both in `follow` under [mqtt]"
        )


def _merged(peer: Peer) -> bool:
    return peer.followed or peer.stored > 0


def _names(entry: str, peer: Peer) -> bool:
    node, _, job = entry.partition("/")
    return node == peer.node and job in ("", peer.job, peer.name)

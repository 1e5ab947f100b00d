"""The other jobs that a follower has heard of, and which of them belong in its network."""

import logging
import math
import time
from dataclasses import dataclass, field

from daq.acquisition.daemon_status import FollowedPeer, PeerStatus, UnfollowedPeer
from daq.journal.records import Link
from daq.outputs.mqtt.forks import Forks
from daq.outputs.mqtt.messages import Status
from daq.outputs.mqtt.retained import SILENCE_S

log = logging.getLogger(__name__)

MAX_FOLLOWED, MAX_OTHERS = 64, 64
_STALLED_AFTER_REQUESTS = 6  # Some 10 s, in which the cart has tried ever smaller pages.


@dataclass(slots=True)
class Peer:
    node: str
    job: str
    forks: Forks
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
    unanswered: int = 0  # Requests since its last record came.
    session: str = ""  # Of its connection to the broker.
    owed_request: bool = False  # It should hear where our copy ends, though we lack nothing.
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
    def lacking(self) -> bool:
        return self.head > self.end.seq

    @property
    def fork(self) -> str | None:
        return self.forks.reports.get(f"cart {self.job}") if self.followed else None

    @property
    def problem(self) -> str | None:
        if found := self.fork or self.obstacle:
            return found
        if self.followed and self.behind and not self.online:
            return f"{self.node} is offline, with {self.behind} records that are not here yet"
        if self.lacking and self.unanswered >= _STALLED_AFTER_REQUESTS:
            return (
                f"{self.node} is online, but its record {self.end.seq + 1} does not arrive however "
                "often it is asked for: check the broker's size limit, and its rules for the "
                "topics `resend` and `replay`"
            )
        return None

    def take_status(self, status: Status, *, retained: bool) -> None:
        self.name, self.measures = status.name, status.measures
        if status.seq is not None:
            self.head = status.seq
            self.claim = Link(status.seq, status.hash) if status.hash else None
        if retained:  # A retained "online" may have outlived its daemon.
            return
        self.heard_at = time.monotonic() if status.state == "online" else -math.inf
        if self.claim == self.end:
            self.confirm_history()
        if status.session != self.session or self.head < self.end.seq or self.fork:
            self.session, self.owed_request = status.session, True

    def report_fork(self, seq: int) -> None:
        self.forks.report(
            f"cart {self.job}",
            f"{self} has forked: its records up to {seq} are not the ones held here. Its "
            "folder was restored, copied or altered; restore the cart from this job with "
            f"`daq restore --cart {self.node}`, or follow it in a new job folder",
        )

    def confirm_history(self) -> None:
        """The cart has shown that its chain runs through our last record of it."""
        self.forks.resolve(f"cart {self.job}")
        self.unanswered = 0

    def as_followed(self) -> FollowedPeer:
        return FollowedPeer(
            **self._identity(), seq=self.stored, behind=self.behind, problem=self.problem
        )

    def as_unfollowed(self) -> UnfollowedPeer:
        return UnfollowedPeer(**self._identity(), reason=self.passed_over)

    def _identity(self) -> PeerStatus:
        return PeerStatus(node=self.node, job=self.job, name=self.name, online=self.online)


class Roster:
    """One job for each node, the first heard online, unless further ones are named by their id."""

    def __init__(self, named: tuple[str, ...], forks: Forks) -> None:
        self._forks = forks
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
            self.peers[job] = Peer(node, job, self._forks)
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

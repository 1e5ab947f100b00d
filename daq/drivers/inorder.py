"""Keeping step with an instrument whose replies carry no id.

It answers in order, so after a failed exchange we ask something harmless and discard all up to
that answer. We know it by its look, by counting, or at worst by the silence that follows it.
"""

import math
from abc import abstractmethod
from collections import deque
from collections.abc import Callable

from daq.drivers.base import LinkedDriver
from daq.drivers.interfaces import NoReply
from daq.drivers.link import Exchange, Link
from daq.drivers.settings import InstrumentSettings

_MAX_OWED = 64
_DOUBT = 2  # Timeouts of silence before a reply that could pass for a reading is given up.
_REPEAT_S = 1.0  # The same bytes again within this time are a doubled reply, not a new reading.


class InOrderDriver(LinkedDriver):
    slowest_harmless_reply_s = 5.0  # A long timeout is meant for distances, not for these.

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        # The request behind each reply still to come. This outlasts a reconnect, as a serial line
        # may yet deliver one.
        self._owed: deque[bytes] = deque(maxlen=_MAX_OWED)
        self._last_reply, self._last_reply_at = b"", 0.0

    @abstractmethod
    def harmless_request(self) -> bytes:
        """A request that changes nothing and always gets one reply."""

    @abstractmethod
    def is_reply(self, frame: bytes) -> bool:
        """Whether the frame is a well-formed reply or refusal, or the last line of one."""

    def is_landmark(self, frame: bytes) -> bool:
        """Whether the frame can only be an answer to `harmless_request`."""
        return False

    @property
    def owed(self) -> int:
        return len(self._owed)

    def write_off_replies(self) -> None:
        self._owed.clear()

    async def ask(self, talk: Exchange, request: bytes, replies: int = 1) -> None:
        """Send a request, and note the replies that it is owed."""
        self._owed.extend([request] * replies)
        await talk.send(request)

    async def ask_optional(
        self,
        talk: Exchange,
        request: bytes,
        is_answer: Callable[[bytes], bool],
        wait_s: float = math.inf,
    ) -> bytes | None:
        """Try a request that some models ignore. Its answer must not look like a reading."""
        talk.extend(min(self.settings.timeout, wait_s))
        await talk.send(request)
        try:
            return await talk.receive_matching(is_answer)
        except NoReply:
            return None
        finally:
            talk.extend(self.settings.timeout)

    async def resynchronise(self, talk: Exchange) -> None:
        if not self.owed:
            return
        await self.ask(talk, self.harmless_request())
        answered = False
        while self.owed:
            try:
                frame = await talk.receive_matching(self.is_reply)
            except NoReply:
                if not answered:
                    raise
                self.write_off_replies()  # It spoke and then kept quiet: the others were lost.
            else:
                answered = True
                doubt_s = self.settings.timeout * (1 if self.is_landmark(frame) else _DOUBT)
                talk.extend(min(doubt_s, self.slowest_harmless_reply_s))
        talk.leftovers()

    async def route(self, link: Link, frame: bytes) -> None:
        arrived_s = self.arrival_time_s()
        doubled = frame == self._last_reply and arrived_s < self._last_reply_at + _REPEAT_S
        if doubled and not self.owed:
            return None
        if not self.owed or self.is_unsolicited(frame):
            return await super().route(link, frame)
        self._cross_off(frame)
        self._last_reply, self._last_reply_at = frame, arrived_s
        if link.exchange:  # Otherwise it is late, and must not pass for the observer's reading.
            await link.exchange.offer(frame)

    def _cross_off(self, frame: bytes) -> None:
        """Take the frame for the oldest reply that it can be; those before it were lost."""
        if self.is_landmark(frame):
            harmless = self.harmless_request()
            while harmless in self._owed and self._owed.popleft() != harmless:
                pass
        elif self.is_reply(frame):
            self._owed.popleft()

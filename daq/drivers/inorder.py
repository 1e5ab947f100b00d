"""Keeping step with an instrument whose replies carry no id.

It answers in order, so after a failed exchange we ask something harmless and discard all up to
that answer. We know it by its look, by counting, or at worst by the silence that follows it.
"""

from abc import abstractmethod

from daq.drivers.base import LinkedDriver
from daq.drivers.interfaces import NoReply
from daq.drivers.link import Exchange, Link
from daq.drivers.settings import InstrumentSettings


class InOrderDriver(LinkedDriver):
    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self.owed = 0  # Replies still to come. Kept over a reconnect: a serial line may hold one.

    @abstractmethod
    def harmless_request(self) -> bytes:
        """A request that changes nothing and always gets one reply."""

    @abstractmethod
    def is_reply(self, frame: bytes) -> bool:
        """Whether the frame is a well-formed reply or refusal, or the last line of one."""

    def is_landmark(self, frame: bytes) -> bool:
        """Whether the frame can only be the answer to `harmless_request`."""
        return False

    async def ask(self, talk: Exchange, request: bytes) -> None:
        """Send a request that is owed one reply."""
        self.owed += 1
        await talk.send(request)

    async def resynchronise(self, talk: Exchange) -> None:
        if not self.owed:
            return
        await self.ask(talk, self.harmless_request())
        answered = False
        while self.owed:
            try:
                frame = await talk.receive()
            except NoReply:
                if not answered:
                    raise
                break  # The instrument spoke and then kept quiet: the other replies were lost.
            if self.is_landmark(frame):
                break
            if self.is_reply(frame):
                answered = True
                talk.extend(self.settings.timeout)
        self.owed = 0
        talk.leftovers()

    async def route(self, link: Link, frame: bytes) -> None:
        if self.owed and not self.is_unsolicited(frame):
            self.owed -= self.is_reply(frame)
            if link.exchange is None:
                return  # Late, and not to be taken for a reading that the observer sent.
        await super().route(link, frame)

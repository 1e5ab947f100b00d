"""A MicroScribe arm. It is polled without pause, and pressing a pedal takes a point."""

from pydantic import Field

from daq.drivers.discovery import Fingerprint
from daq.drivers.inorder import InOrderDriver
from daq.drivers.interfaces import BadReply, Cmm, Hit, Identity, NoReply, Notice
from daq.drivers.link import Exchange, now
from daq.drivers.settings import DriverOptions, InstrumentSettings
from daq.protocols import microscribe as arm
from daq.protocols.framing import Framer, ProtocolError

_SYNC_INTERVAL_S = 0.015
_PEDAL_POLL_TIMEOUT_S = 1.0  # The pedals go unwatched for as long as a lost answer is awaited.
_LANDMARK = arm.PRODUCT + arm.OPENED
_POWER_WARNING = (
    "the arm is back; if it lost power while the stylus was out of its holder, every point is "
    "now wrong: put the stylus in, and switch the arm off and on. Its points are in doubt until "
    "you clear its errors"
)
_ZERO_IN_DOUBT = "the arm had been away, and may have been switched on with its stylus out"


class Options(DriverOptions):
    tip_radius_mm: float | None = Field(default=None, ge=0)
    poll_interval: float = Field(default=0.02, gt=0, le=0.1)  # A longer one would miss a tap.


class MicroScribeDriver(InOrderDriver, Cmm):
    silence_hint = "check that the arm is on; only the serial models speak this protocol"

    def __init__(self, settings: InstrumentSettings) -> None:
        self._options = Options.model_validate(settings.options)
        super().__init__(settings.model_copy(update={"heartbeat": self._options.poll_interval}))
        self._links: list[arm.Link] = []
        self._pedals = arm.PEDALS
        self._doubts: tuple[str, ...] = ()

    def make_framer(self) -> Framer:
        return arm.ArmFramer()

    def harmless_request(self) -> bytes:
        return arm.PRODUCT

    def is_reply(self, frame: bytes) -> bool:
        return arm.is_packet(frame) or self.is_landmark(frame)

    def is_landmark(self, frame: bytes) -> bool:
        return frame == _LANDMARK

    async def greet(self) -> Identity:
        if self.identity:
            self._doubts = (_ZERO_IN_DOUBT,)
        self.write_off_replies()  # Opening a session is itself a landmark.
        self._pedals = arm.PEDALS  # One that is down already was not pressed for us.
        async with self.exchange() as talk:
            await self._open_session(talk)
            texts = (arm.NAME, arm.MODEL, arm.SERIAL, arm.COMMENT, arm.FORMAT, arm.FIRMWARE)
            name, model, serial, comment, form, firmware = [
                arm.decode_text(request, await self._fetch(talk, request)) for request in texts
            ]
            if form != "Format DH0.5":
                raise ProtocolError(f"its geometry is in the unknown {form!r}")
            self._links = arm.decode_links(
                await self._fetch(talk, arm.RANGES),
                await self._fetch(talk, arm.GEOMETRY),
                await self._fetch(talk, arm.SKEW) if "Beta" in comment else None,
            )
        await self.read_position()
        if self.identity:
            self.problem = _POWER_WARNING
            await self.emit(Notice(text=_POWER_WARNING), retry=False)
        capabilities = frozenset({"position"})
        return Identity(
            model=f"{name} {model}", serial=serial, firmware=firmware, capabilities=capabilities
        )

    async def ping(self) -> None:
        try:
            await self._poll(min(self.settings.timeout, _PEDAL_POLL_TIMEOUT_S))
        except (NoReply, BadReply):
            text = "an answer was lost; a tap of the pedal just then may have been missed"
            await self.emit(Notice(text=text), retry=False)
            raise

    async def read_position(self) -> Hit:
        return await self._poll(self.settings.timeout)

    async def clear_errors(self) -> None:
        """Take the user's word that the arm kept its power, or started in its holder."""
        self._doubts = ()
        if self.problem == _POWER_WARNING:
            self.problem = None

    async def _poll(self, timeout_s: float) -> Hit:
        async with self.exchange(timeout_s) as talk:
            await self.ask(talk, arm.POLL)
            packet = arm.decode_packet(await talk.receive())
            xyz_mm = arm.tip_mm(self._links, packet.counts)
            pressed, self._pedals = packet.buttons & ~self._pedals & arm.PEDALS, packet.buttons
        hit = Hit(xyz_mm=xyz_mm, tip_radius_mm=self._options.tip_radius_mm, warnings=self._doubts)
        if pressed:
            await self.emit(hit)
        return hit

    async def _open_session(self, talk: Exchange) -> None:
        give_up, frame = now() + self.settings.timeout, None
        while not (frame and frame.endswith(arm.SYNC)):
            if now() > give_up:
                raise NoReply(f"{self.name} does not echo the greeting")
            if frame is None:
                await talk.send(arm.END + arm.SYNC)
            frame = await talk.receive_within(_SYNC_INTERVAL_S)
        talk.extend(self.settings.timeout)
        await talk.send(arm.BEGIN)
        await talk.receive_matching(lambda frame: frame == arm.OPENED)  # Past further echoes.

    async def _fetch(self, talk: Exchange, request: bytes) -> bytes:
        """Ask twice: there is no checksum, and one wrong byte here would spoil every point."""
        frames = []
        for _ in range(2):
            talk.extend(self.settings.timeout)
            await talk.send(request)
            frames.append(await talk.receive())
        if frames[0] != frames[1]:
            raise ProtocolError(f"two answers to {request.hex()} differ; check the cable")
        return frames[0]


FINGERPRINT = Fingerprint(b"\xc5IMMC" * 2, rb"(?<!\xc5)IMMC", order=60)


def create(settings: InstrumentSettings) -> MicroScribeDriver:
    return MicroScribeDriver(settings)

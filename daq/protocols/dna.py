"""Leica's digital levels, DNA and LS: their GSI words, and their dialect of GSI Online."""

from daq.protocols import gsi
from daq.protocols.angles import Foot
from daq.protocols.framing import ProtocolError
from daq.protocols.gsi import Word
from daq.protocols.staff import READING_TYPED_IN, Boundary, Role, StaffSight

DISTANCE, HEIGHT, READING, SOFTWARE_VERSION = 32, 83, 330, 599
CURVATURE, INVERTED, WORD_LENGTH = 125, 127, 137  # Parameters of CONF and SET.
BUSY = 400

MEASURE = gsi.encode_get(DISTANCE, READING, measure=True)
WAKE = b"a"  # Anything sent within a second of this can hang the level until its power is cut.
WHOLE_MILLIMETRES = "the level rounds its readings to 1 mm; set it to more decimals"

ROLES: dict[int, Role | None] = {
    READING: None,
    331: "back",
    332: "fore",
    333: "intermediate",
    334: "intermediate",  # A height that is being set out.
    335: "back",
    336: "fore",
}
_SECOND_READINGS = (335, 336)
_RESULTS = frozenset({HEIGHT, 571, 572, 573, 574})
_REFUSALS = {
    BUSY: "busy",
    427: "command not understood",
    439: "it cannot read the staff; check the aim, focus and light, and the inverted-staff setting",
    458: "tilt out of range; level the instrument",
}


def encode_conf(parameter: int) -> bytes:
    return b"CONF/%d" % parameter


def explain(refusal: gsi.Refusal) -> str:
    if refusal.code not in _REFUSALS:
        return str(refusal)
    return f"{_REFUSALS[refusal.code]} (@{refusal.letter}{refusal.code})"


def decode(words: dict[int, Word], foot: Foot = "international") -> StaffSight | Boundary | None:
    """What a block says. None for one that has no bearing on the heights, such as a remark."""
    readings = [word for index, word in words.items() if index in ROLES]
    if len(readings) > 1:
        raise ProtocolError("the block holds two staff readings")
    if readings:
        return _sight(readings[0], words, foot)
    if DISTANCE in words:
        raise ProtocolError("the block has a distance but no staff reading")
    if gsi.CODE_BLOCK in words and words[gsi.CODE_BLOCK].data.startswith("?."):  # The method.
        return Boundary.LINE
    return Boundary.RESULT if _RESULTS & words.keys() else None


def _sight(reading: Word, words: dict[int, Word], foot: Foot) -> StaffSight:
    if reading.missing:
        raise ProtocolError("the staff reading is only dashes")
    distance, name = words.get(DISTANCE), words.get(gsi.POINT_ID)
    warnings = []
    if reading.typed_in:
        warnings.append(READING_TYPED_IN)
    if reading.info.endswith("0"):
        warnings.append(WHOLE_MILLIMETRES)
    return StaffSight(
        reading_mm=reading.length_mm(foot),
        distance_mm=distance.length_mm(foot) if distance and distance.holds_value else None,
        role=ROLES[reading.index],
        point_id=name.text if name else None,
        most_per_setup=2 if reading.index in _SECOND_READINGS else 1,
        warnings=tuple(warnings),
    )

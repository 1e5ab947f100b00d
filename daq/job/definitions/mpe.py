"""A machine's maximum permissible error, as its data sheet writes it."""

import math
import re

from daq.errors import DaqError
from daq.formats.source import quoted
from processing.machine import LengthError

MM_PER_UM = 1e-3

_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e-?\d{1,3})?"
_TERM = re.compile(rf"(?:({_NUMBER})\*?)?(\()?l(?:\*({_NUMBER}))?(?:/({_NUMBER}))?(?(2)\))")
_PLAIN_SIGNS = str.maketrans(",x\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}", ".***")
_MAX_CHARACTERS = 80
_STEEPEST_UM_PER_MM = 0.25  # Worse than a tape measure: the formula's L is in metres.


def parse_mpe(formula: str) -> LengthError:
    """Read micrometres as a function of L in mm: "2+4L/1000", "1.5 + L/300", or a constant."""
    text = re.sub(r"(?<![\d\s])\s+|\s+(?![\d\s])", "", formula.casefold())
    text = text.rpartition("=")[2].translate(_PLAIN_SIGNS)
    text = _unbracketed(re.sub(r"^(±|\+/?-)|[u\u03bc]m$", "", text))
    terms = (
        [_term(_unbracketed(each)) for each in text.split("+")]
        if len(text) <= _MAX_CHARACTERS
        else []
    )
    constant, slope = (sum(term[part] for term in terms) for part in (0, 1))
    if not 0 < constant + slope < math.inf:
        raise DaqError(
            f'the MPE {quoted(formula)} is not like "2+4L/1000": micrometres, with L in mm'
        )
    if slope > _STEEPEST_UM_PER_MM:
        raise DaqError(
            f"the MPE {quoted(formula)} grows by {slope:g} mm a metre; L is in mm, "
            f'so if yours is in metres write "{constant:g}+{slope:g}L/1000"'
        )
    return LengthError(constant * MM_PER_UM, slope * MM_PER_UM)


def _unbracketed(text: str) -> str:
    return text[1:-1] if text.startswith("(") and text.endswith(")") else text


def _term(text: str) -> tuple[float, float]:
    """The constant and the factor of L; NaN for anything else."""
    if re.fullmatch(_NUMBER, text):
        return float(text), 0.0
    if match := _TERM.fullmatch(text):
        before, after, divisor = (float(number or 1) for number in match.group(1, 3, 4))
        return 0.0, before * after / divisor if divisor else math.nan
    return math.nan, math.nan

"""The mathematics of alignment, in millimetres and radians, with no I/O."""

from processing.errors import Refusal

__all__ = ["Refusal"]

"""Angles as the digits that instruments send, written apart from the codecs that read them."""

import math


def counts(angle_rad: float, per_circle: int) -> int:
    return round(angle_rad / math.tau * per_circle) % per_circle


def sexagesimal(angle_rad: float, steps_per_second: int = 1) -> int:
    """DDDMMSS, followed by the decimals of a second."""
    minutes, steps = divmod(counts(angle_rad, 1_296_000 * steps_per_second), 60 * steps_per_second)
    return (minutes // 60 * 100 + minutes % 60) * 100 * steps_per_second + steps

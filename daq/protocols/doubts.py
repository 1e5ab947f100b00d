"""Warnings that several makers' readings share. The results know them by these words."""

COMPENSATOR_OFF = "the compensator was off"
COMPENSATOR_OUT_OF_RANGE = "the compensator was out of range; level the instrument"
ANGLE_TYPED_IN = "an angle was typed in, not measured"
DISTANCE_TYPED_IN = "the distance was typed in, not measured"


def no_distance(reason: object) -> str:
    """The warning of a reading whose angles are sound, and whose distance is missing."""
    return f"no distance: {reason}"

"""The numbers of Leica's emScon tracker interface (TPI), as in its header of version 3.6."""

from enum import IntEnum


class PacketType(IntEnum):
    COMMAND = 0  # A request, or the reply to one.
    ERROR = 1
    STATIONARY = 2
    CONTINUOUS = 3
    LEVEL = 6
    POSITION = 7
    EVENT = 8
    STATIONARY_EXTENDED = 9
    CONTINUOUS_EXTENDED = 10


class Command(IntEnum):
    """0 ends the tracker's server and 144 powers it down. Both are left out, so none is sent."""

    GET_SYSTEM_STATUS = 1
    GET_TRACKER_STATUS = 2
    SET_UNITS = 5
    GET_UNITS = 6
    INITIALISE = 7
    PARK = 10
    SET_WEATHER = 20
    GET_WEATHER = 21
    SET_INDICES = 22
    GET_INDICES = 23
    SET_MODE = 24
    GET_MODE = 25
    SET_SYSTEM = 26
    GET_SYSTEM = 27
    SET_STATIONARY = 28
    GET_STATIONARY = 29
    SET_CONTINUOUS = 30
    GET_CONTINUOUS = 31
    SET_REFLECTOR = 40
    GET_REFLECTOR = 41
    LIST_REFLECTORS = 42
    SET_SEARCH = 43
    GET_SEARCH = 44
    SET_SETTINGS = 47
    GET_SETTINGS = 48
    START_MEASUREMENT = 49
    READ_LEVEL = 51
    STOP_MEASUREMENT = 52
    CHANGE_FACE = 53
    GO_TO = 55
    GO_TO_SPHERICAL = 56
    TURN_BY = 57
    POINT = 58
    POINT_SPHERICAL = 59
    FIND_REFLECTOR = 63
    GET_DIRECTION = 66
    ORIENT_TO_GRAVITY = 67
    SET_STATISTICS = 80
    GET_STATISTICS = 81
    GET_FACE = 98
    SET_PARAMETER = 120
    GET_PARAMETER = 121
    GET_MEASUREMENT_STATUS = 122
    GET_TRACKER_INFO = 132
    GO_AND_MEASURE = 135
    GET_SOFTWARE_VERSION = 142

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


NO_COMMAND = 64  # In an error packet that answers no request.


class Status(IntEnum):
    GOOD = 0
    BUSY = 1
    NOT_IMPLEMENTED = 2
    BAD_PARAMETER = 3
    WRONG_REFLECTOR = 23
    NOT_INITIALISED = 39
    WEATHER_OUT_OF_RANGE = 57
    NOT_READY = 10004
    NOT_LEVELLED = 10010
    SECOND_CONNECTION = 10011


class Change(IntEnum):
    """What an event packet tells."""

    WEATHER = 2
    UNITS = 6
    REFLECTOR = 7
    SETTINGS = 8
    SYSTEM = 12
    MODE = 17
    BUSY = 26
    READY = 27
    POINT_COUNT_REACHED = 28
    STARTED = 999


class System(IntEnum):
    RIGHT_HANDED = 0
    SPHERICAL_CLOCKWISE = 6  # Hz from +Y to the right, zenith angle, distance: as a theodolite.
    SPHERICAL_COUNTER_CLOCKWISE = 7


STATIONARY_MODE, CONTINUOUS_TIME_MODE = 0, 1
PROFILES = {"fast": 20, "standard": 21, "precise": 22, "outdoor": 23}  # Newer stationary modes.

PROCESSOR_INITIALISED = 5
TRACKER_BUSY, TRACKER_READY = 1, 2
MONITOR_CORRECTS = 2  # The weather monitor is read, and the refractive indices follow it.
TILT_CORRECTION, TILT_CORRECTION_ON = 5002, 2  # An integer parameter of the AT40x.

MODELS = {
    3: "LT(D)500",
    6: "LT(D)800",
    13: "AT901 B",
    14: "AT901 MR",
    15: "AT901 LR",
    70: "AT401",
    72: "AT402",
    73: "AT403",
}
MODELS_WITHOUT_COMPENSATOR = (3, 6, 13, 14, 15)

LEVEL_STATES = {0: "good", 1: "out of range", 2: "it is too far out of level", 3: "no sensor"}
POINT_FAULTS = {1: "speed warning", 2: "too fast", 3: "prism error", 4: "trigger timing"}

_MEANINGS = {
    1: "it is busy with another command",
    2: "it does not have this command",
    3: "a parameter is bad",
    23: "the reflector is not the one selected",
    26: "the controller finds no tracker",
    27: "there is no weather monitor",
    28: "there is no last point",
    31: "there is no level sensor",
    35: "it is in use for something else",
    36: "an unknown fault",
    37: "no distance is set; find the reflector again",
    38: "the controller finds no tracker",
    39: "it is not initialised",
    57: "the weather is out of range",
    94: "the weather monitor gives no temperature",
    95: "the weather monitor gives no pressure",
    96: "the weather monitor gives no humidity",
    98: "the input is invalid",
    10004: "it is not ready to measure; see that the beam is on the reflector",
    10005: "the distance meter is starting",
    10009: "it got no stationary result",
    10010: "it is not levelled",
    10011: "another program is connected to it; close that one",
    10012: "it has not warmed up",
    10013: "it is not stable",
    10014: "it is not ready to measure; see that the beam is on the reflector",
    10015: "the link to its sensor failed",
    10016: "it has no battery",
    10019: "it is not levelled",
    10020: "the distance meter has a fault",
    10021: "the target recognition has a fault",
    10023: "it does not have this measuring profile",
}


def is_warning(status: int) -> bool:
    """Whether a value was out of range, and was taken all the same."""
    return status in range(11, 23, 2)


def is_known(status: int) -> bool:
    return status in _MEANINGS or status in range(23) or status in range(47, 56)


def describe(status: int) -> str:
    if status in _MEANINGS:
        return f"{_MEANINGS[status]} (status {status})"
    if status in range(11, 23):
        return f"parameter {(status - 9) // 2} is out of range (status {status})"
    if is_known(status):
        parameter = status - 3 if status <= 10 else status - 39
        return f"parameter {parameter} is wrong (status {status})"
    return f"status {status}"

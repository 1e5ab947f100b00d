"""GeoCOM's numbers: calls, return codes, and what differs between the two dialects."""

from enum import IntEnum
from typing import Literal, TypeAlias

Dialect: TypeAlias = Literal["tps1000", "tps1100"]
EdmMode: TypeAlias = Literal["standard", "precise", "fast", "average", "tape", "reflectorless"]


class Rpc(IntEnum):
    """Named as in Leica's reference manual."""

    COM_NullProc = 0
    COM_SetDoublePrecision = 107
    COM_GetDoublePrecision = 108
    EDM_Laserpointer = 1004
    TMC_GetAngle1 = 2003
    TMC_SetInclineSwitch = 2006
    TMC_GetInclineSwitch = 2007
    TMC_DoMeasure = 2008
    TMC_SetEdmMode = 2020
    TMC_GetPrismCorr = 2023
    TMC_SetPrismCorr = 2024
    TMC_SetAtmCorr = 2028
    TMC_GetAtmCorr = 2029
    TMC_GetAngle5 = 2107
    TMC_GetSimpleMea = 2108
    CSV_GetInstrumentNo = 5003
    CSV_GetInstrumentName = 5004
    CSV_GetSWVersion = 5034
    CSV_GetDeviceConfig = 5035
    AUT_SetATRStatus = 9018
    AUT_MakePositioning = 9027
    AUT_ChangeFace = 9028
    AUT_FineAdjust = 9037
    BAP_MeasDistanceAngle = 17017
    AUS_SetUserAtrState = 18005


# The other movements name where they end, so asking twice leads to the same place.
NEVER_REPEATED = frozenset({Rpc.AUT_ChangeFace})

AUTOMATIC_INCLINE = 1
START_DISTANCE, CLEAR_DISTANCE = 1, 3  # For TMC_DoMeasure.
ANGLES_ONLY, WITH_DISTANCE = 1, 2  # For BAP_MeasDistanceAngle.

EDM_MODES: dict[Dialect, dict[EdmMode, int]] = {
    "tps1000": {"standard": 0, "precise": 1, "fast": 2, "average": 4},
    "tps1100": {
        "tape": 1,
        "standard": 2,
        "fast": 3,
        "reflectorless": 5,
        "average": 10,
        "precise": 13,
    },
}
CAPABILITY_BITS = {"distance": 0x3, "motors": 0x4, "fine_aim": 0x8, "pointer": 0x200}

UNSUPPORTED = frozenset({5, 3081})
WARNINGS = frozenset({1283, 1284, 1285, 1288, 1289})  # The angles are still good.
NO_DISTANCE = frozenset({1285, 1288, 1289})  # The distance field is not, whatever it holds.
ONLY_NO_DISTANCE = 1285
BUSY = frozenset({13, 786, 1293})  # These pass by themselves.
NOT_AWAKE = frozenset({3108, 3109})
NOT_UNDERSTOOD = frozenset({3080, 3081, 3101})  # These may come without our id.

_MEANINGS = {
    1: "unknown error",
    2: "bad parameter",
    3: "bad result",
    4: "fatal error",
    5: "not implemented",
    6: "timed out",
    7: "the settings are incomplete",
    8: "aborted",
    9: "out of memory",
    10: "a subsystem has not been started",
    12: "a subsystem is down",
    13: "busy",
    14: "hardware fault",
    15: "the application was aborted",
    16: "low power; change the battery",
    17: "wrong version",
    18: "the battery is empty; change it",
    21: "the temperature is out of range",
    22: "the instrument is tilted too far; level it",
    23: "wrong communication settings",
    25: "the instrument has gone to sleep",
    26: "the function did not succeed",
    27: "the function is not available; it may need a licence",
    28: "overflow",
    29: "a subsystem was stopped",
    769: "the distance meter does not communicate",
    770: "no signal from the reflector",
    771: "the distance meter's ppm or mm setting is wrong",
    772: "the distance meter is not set to metres",
    773: "the distance meter's battery is low",
    775: "the distance meter timed out",
    776: "the air is too unsteady for the distance meter",
    778: "the device is not fitted",
    785: "distance meter fault",
    786: "the distance meter is busy",
    787: "no distance measurement was started",
    791: "the distance measurement was aborted",
    1283: "not every correction was applied; check the levelling and the compensator",
    1284: "accuracy is not guaranteed",
    1285: "no valid distance",
    1288: (
        "no valid distance, and not every correction was applied; "
        "check the levelling and the compensator"
    ),
    1289: "no valid distance, and accuracy is not guaranteed",
    1290: "the angle or tilt measurement failed; check the levelling",
    1291: "wrong ppm or mm setting of the distance meter",
    1292: "the distance measurement failed; check the reflector",
    1293: "the measuring system is busy",
    1294: "no signal from the reflector",
    1792: "the motors are not ready",
    1793: "the motors are busy",
    3077: "the communication timed out",
    3080: "the request was not understood",
    3081: "the call is unknown",
    3093: "the reply's id did not match the request's",
    3101: "the request's checksum was wrong",
    3102: "the reply's checksum was wrong",
    3108: "the instrument is asleep",
    3109: "the instrument is switched off",
    8704: "positioning timed out",
    8705: "it cannot turn there with a distance meter mounted on it",
    8706: "the angle measurement failed while turning",
    8707: "motor fault",
    8708: "the position was not reached accurately",
    8709: "the offset from the target could not be measured",
    8710: "no target found",
    8711: "several targets found",
    8712: "conditions are too poor to find the target",
    8713: "the target detector failed",
    8714: "target recognition is switched off",
    8715: "the calibration of target recognition failed",
    8716: "the aim ended short of the accuracy asked for",
    8718: "the supply voltage is too high",
    8719: "the supply voltage is too low; change the battery",
    8720: "no working area is defined",
}


def describe(code: int) -> str:
    return f"{_MEANINGS.get(code, 'undocumented error')} (GeoCOM {code})"


def dialect_of(device_class: int) -> Dialect:
    return "tps1000" if device_class < 100 else "tps1100"

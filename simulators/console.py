"""Lines of text by which a person or a script acts as the observer."""

import math
import shlex
from typing import cast

from simulators.errors import SimulatorError
from simulators.faults import FaultKind
from simulators.geometry import Vector, vector
from simulators.host import Host
from simulators.scene import RAD_PER_GON

HELP = """\
aim TARGET [FACE]         point the telescope, in face 1 or 2
rec [POINT]               press the key that sends a reading
hit X Y Z I J K           touch the surface near X Y Z that faces I J K
hit                       play the next point of a recording
key NAME                  press a key of the jog box
move TARGET... DX DY DZ   shift targets as one body, in mm
turn PART ANGLE           turn a part about its z axis, in gon
fault KIND [SECONDS]      late, split, garbled, missing, sign_on, unplug, tilt, knock,
                          beam, emergency_stop
clear KIND                end an unplug, tilt, beam or emergency_stop
quit"""


def obey(host: Host, line: str) -> str:
    """Carry out one line, and answer "ok", the help, or "error: " and the cause."""
    try:
        words = shlex.split(line)
        if words == ["help"]:
            return HELP
        if not (_observe(host, words) or _interfere(host, words)):
            raise SimulatorError(f"cannot make sense of {line.strip()!r}; try help")
    except (SimulatorError, ValueError) as error:
        return f"error: {error}"
    return "ok"


def _observe(host: Host, words: list[str]) -> bool:
    match words:
        case ["aim", target, *face] if face in ([], ["1"], ["2"]):
            host.aim(target, *map(int, face))
        case ["rec", *point] if len(point) <= 1:
            host.press_rec(*point)
        case ["hit"]:
            host.hit()
        case ["hit", *numbers] if len(numbers) == 6:
            host.hit(_vector(numbers[:3]), _vector(numbers[3:]))
        case ["key", name]:
            host.press_key(name)
        case _:
            return False
    return True


def _interfere(host: Host, words: list[str]) -> bool:
    match words:
        case ["move", *targets, dx, dy, dz] if targets:
            host.scene.move_targets(targets, _vector([dx, dy, dz]))
        case ["turn", part, angle]:
            host.scene.move_part(part, turn_rad=(0.0, 0.0, _number(angle) * RAD_PER_GON))
        case ["fault", kind]:
            host.inject(cast(FaultKind, kind))
        case ["fault", kind, seconds]:
            host.inject(cast(FaultKind, kind), seconds=_number(seconds))
        case ["clear", kind]:
            host.clear(cast(FaultKind, kind))
        case _:
            return False
    return True


def _vector(words: list[str]) -> Vector:
    return vector(map(_number, words))


def _number(word: str) -> float:
    try:
        value = float(word)
    except ValueError:
        value = math.nan
    if not abs(value) < 1e7:
        raise SimulatorError(f"{word!r} is not a number within ten million")
    return value

"""A located line's misalignments from the design, as a file for MAD-X."""

from collections.abc import Sequence

from daq.errors import DaqError
from daq.formats.lattice.ealign import Misalignment, error_commands, error_table
from daq.results.beamline.line import BeamLine
from daq.results.beamline.located import Located
from processing.beamline.elements import Arc, misalignment_at_entry
from processing.errors import listed


def ealign_file(
    line: BeamLine, located: Sequence[Located], *, as_commands: bool
) -> tuple[bytes, list[str]]:
    """With warnings of all that the physicists would otherwise take at its word."""
    placed = [each for each in located if each.is_placed]
    warnings = []
    if absent := [each.part.name for each in located if not each.is_placed]:
        warnings.append(f"the errors lack {listed(absent)}, which the survey does not place")
    if line.gaps and any(each.part.occurrence for each in placed):
        warnings.append(
            "the lattice leaves rows out and repeats names; the errors reach the right elements "
            "only if it has every element of those names"
        )
    later = [each.part.name for each in placed if (each.part.occurrence or 1) > 1]
    if later and not as_commands:
        placed = [each for each in placed if (each.part.occurrence or 1) == 1]
        warnings.append(
            f"the errors lack {listed(later)}, since SETERR reaches only the first element of a "
            "name; write --ealign FILE.madx, and CALL that"
        )
    if not placed:
        raise DaqError("there are no errors to write, since the survey places no component")
    if doubtful := [each.part.name for each in placed if not each.is_trusted]:
        warnings.append(f"the errors of {listed(doubtful)} are in doubt, and are marked so")
    write = error_commands if as_commands else error_table
    lines = write([_misalignment(each) for each in placed])
    return "".join(f"{text}\n" for text in lines).encode(), warnings


def _misalignment(located: Located) -> Misalignment:
    part, arc = located.part, located.part.element.geometry
    if not isinstance(arc, Arc):
        raise DaqError("--ealign needs a MAD-X survey: a table of poses gives no element's entry")
    return Misalignment(
        element=part.element.name,
        occurrence=part.occurrence or 1,
        offsets=misalignment_at_entry(part.ideal, arc.frame("entry"), located.offsets),
        doubtful=not located.is_trusted,
    )

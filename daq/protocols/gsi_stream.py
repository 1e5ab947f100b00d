"""GSI on a live line, where blocks come amid junk and beside the Wild T1000's prompt.

Junk is told from a damaged word by its look. What may be the remains of a word is never cut
off, so that a block which lost a part of itself is still refused.
"""

import re

from daq.protocols import gsi
from daq.protocols.framing import LineFramer, ProtocolError

# A T1000 sends this after each block, and then waits for `gsi.ACCEPTED`.
PROMPT = b"w"

_HEAD = re.compile(gsi.WORD_HEAD)
_OPENING_HEAD = re.compile(rb"[14]1[\d.]{4}[+-]")  # Of a point's name, or of a code block.
_DATA_LENGTHS = (16, 8)
_WORD_PIECE = re.compile(rb"\d{3}|\d\.|[\d.][+-]")
_WORD_END = re.compile(rb"[0-9A-Za-z] +\Z|\d\Z")
_DATA_AND_BLANK = re.compile(rb"(?:\d{7}|[+-][ -~]{8,16}) +\Z")


class GsiFramer(LineFramer):
    """Lines, with each sound block cut free of its junk, and each prompt as a frame of its own."""

    def __init__(self) -> None:
        super().__init__(strip_noise=True)

    def feed(self, chunk: bytes) -> list[bytes]:
        frames = [frame for line in super().feed(chunk) for frame in _frames_in(line)]
        if self._tail == PROMPT:  # The instrument now waits, so do not wait for a line end.
            self._tail = b""
            frames.append(PROMPT)
        return frames


def _frames_in(line: bytes) -> list[bytes]:
    if line.strip() == PROMPT:
        return [PROMPT]
    heads = list(_HEAD.finditer(line))
    if not heads:
        return [line]
    if frames := _block_amid_junk(line, heads):
        return frames
    # A block that was cut off has no line end, so the next one follows it on the same line.
    first, *others = heads
    restarts = [head.start() for head in others if head[0][:2] == first[0][:2]]
    if restarts and _OPENING_HEAD.match(first[0]):
        return [_marked_as_cut_off(line[: restarts[-1]]), *_frames_in(line[restarts[-1] :])]
    return [line]


def _marked_as_cut_off(fragment: bytes) -> bytes:
    """One that was cut between two words would otherwise pass for a whole block."""
    return fragment + b"\xff<cut off>"


def _block_amid_junk(line: bytes, heads: list[re.Match[bytes]]) -> list[bytes]:
    """The block, and the prompt if that follows it. Empty if the line holds no sound block."""
    if _is_block(line):
        return [line]
    start = heads[0].start()
    ahead = line[:start]
    if _may_be_word_ahead(ahead, opens_block=bool(_OPENING_HEAD.match(line, start))):
        return []
    for length in _DATA_LENGTHS:
        end = heads[-1].end() + length
        block, behind = line[start:end], line[end:]
        if _is_block(block) and not _may_be_word_behind(behind):
            return [block, PROMPT] if behind.strip() == PROMPT else [block]
    return []


def _may_be_word_ahead(text: bytes, *, opens_block: bool) -> bool:
    if opens_block:  # Only an unusual record mask puts anything ahead of such a word.
        return bool(_DATA_AND_BLANK.search(text))
    return bool(_WORD_PIECE.search(text) or _WORD_END.search(text))


def _may_be_word_behind(text: bytes) -> bool:
    return text.lstrip()[:1].isdigit() or bool(_WORD_PIECE.search(text))


def _is_block(line: bytes) -> bool:
    try:
        gsi.decode_block(line)
    except ProtocolError:
        return False
    return True

"""Checking a whole job's records, which on a follower belong to several carts' chains."""

import re
from pathlib import Path

from daq.journal.records import BrokenChain, Damage, Link, follow

_OPENING = re.compile(rb'\{"node":"(?:[^"\\]|\\.)*","job":"(\w+)","seq":(\d{1,18}),')


class Chains:
    def __init__(self) -> None:
        self.records = 0
        self.last_hash = ""
        self._links: dict[bytes, Link] = {}

    def take(self, line: bytes, file: Path, line_number: int | None = None) -> None:
        """Accept the next record, or raise `Damage` at the place given."""
        try:
            self.last_hash = self._follow(line).hash
        except BrokenChain as cause:
            raise Damage(file, str(cause), line_number, self.records + 1) from None
        self.records += 1

    def _follow(self, line: bytes) -> Link:
        opening = _OPENING.match(line)
        if opening is None:
            raise BrokenChain("this is not a record")
        job, seq = opening[1], int(opening[2])
        previous = self._links.get(job, Link())
        if seq != previous.seq + 1:
            raise BrokenChain(
                f"a record is missing, repeated or altered: seq {seq} stands where "
                f"{previous.seq + 1} belongs"
            )
        try:
            self._links[job] = follow(previous, line)
        except BrokenChain:
            raise BrokenChain("it is altered or torn: its hash does not fit") from None
        return self._links[job]

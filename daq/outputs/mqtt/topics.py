"""The topics. Only a node's checked name, ids in hex and our own words ever stand in one."""

from typing import Annotated, NamedTuple

from pydantic import StringConstraints

ROOT = "daq/v1"
ANY = "+"

STATUS = "status"
RECORDS = "records"  # /<job>
RESULTS = "results"  # /<name>
RESEND = "resend"  # /<job>
REPLAY = "replay"  # /<job>/<follower>
COMMANDS = "commands"
REPLIES = "replies"

HexId = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{1,64}$")]


def topic(node: str, branch: str, *levels: str) -> str:
    return "/".join((ROOT, node, branch, *levels))


class Message(NamedTuple):
    topic: str
    node: str
    branch: str
    payload: bytes
    retained: bool

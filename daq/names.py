"""What may serve as the name of a station, target, feature or instrument."""

import unicodedata
from typing import Annotated

from pydantic import AfterValidator, StringConstraints


def _plain(name: str) -> str:
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise ValueError("a name cannot hold control characters")
    return name


Name = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=200),
    AfterValidator(_plain),
]

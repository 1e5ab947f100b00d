"""Which targets of a survey lie on a feature."""

import glob
import re
from collections.abc import Iterable, Sequence
from fnmatch import translate
from functools import lru_cache

_WILDCARD = re.compile(r"[*?[]")


def series_pattern(feature: str) -> str:
    """Matches the names that an instrument gives to a selected feature's points."""
    return f"{glob.escape(feature)}.*"


def series_name(feature: str, station: str, number: int) -> str:
    """With the station in it: another set-up touches other spots, which must not tie the two."""
    return f"{feature}.{station}-{number}"


def matching(names: Iterable[str], patterns: Sequence[str]) -> list[str]:
    """Those that are listed as they stand, or fit a pattern with `*`, `?` or `[...]`."""
    return list(filter(_any_of(tuple(patterns)).match, names))


def absent(patterns: Sequence[str], present: Iterable[str]) -> list[str]:
    """The plain names among `patterns` that are not present."""
    names = set(present)
    return [each for each in patterns if each not in names and not _WILDCARD.search(each)]


@lru_cache(maxsize=1024)
def _any_of(patterns: tuple[str, ...]) -> re.Pattern[str]:
    spellings = (f"{re.escape(each)}\\Z|{translate(each)}" for each in patterns)
    return re.compile("|".join(spellings) or "(?!)")

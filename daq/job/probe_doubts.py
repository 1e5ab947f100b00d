"""What the warnings of `probe` and `scan` records mean for the feature that they belong to."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from daq.job.records import FeatureReading, ScanRecord
from processing.errors import listed

_QUALITY = "scan quality "  # How the warning of each poor point begins.
_UNMARKED = (
    "some points are of poor scan quality, but the record does not say which, so all are in the fit"
)
_LISTED_RECORDS = 5


@dataclass(frozen=True, slots=True)
class RecordDoubt:
    text: str
    records: Sequence[int] = ()  # Excluding these ends the doubt.

    @property
    def sentence(self) -> str:
        if not self.records:
            return self.text
        noun = "record" if len(self.records) == 1 else "records"
        return f"{self.text} ({noun} {listed(map(str, self.records), _LISTED_RECORDS)})"


def poor_points(record: FeatureReading) -> set[int]:
    """The indices of the points that the machine rated as bad, as far as the record tells."""
    if not isinstance(record, ScanRecord):
        return set()
    indices = range(len(record.points))
    if record.poor is not None:
        return {index for index in record.poor if index in indices}
    # Without `poor`, a record only lists each bad rating once. That may account for every point.
    ratings = [text for text in record.warnings if text.startswith(_QUALITY)]
    return set(indices) if len(ratings) >= len(indices) else set()


def record_doubts(record: FeatureReading) -> list[str]:
    """Every warning is a doubt, except the rating of a point that stays out of the fit."""
    warnings = record.warnings
    doubts = [text for text in warnings if not text.startswith(_QUALITY)]
    if len(doubts) < len(warnings) and not poor_points(record):
        doubts.append(_UNMARKED)
    return doubts


def feature_doubts(
    doubts: Mapping[int, Sequence[str]], machines: Sequence[tuple[str, str]]
) -> list[RecordDoubt]:
    """The doubts of one feature's records, by position, each told once.

    `machines` are the node and the name of each CMM that took them.
    """
    records_with: dict[str, list[int]] = defaultdict(list)
    for position, texts in doubts.items():
        for text in texts:
            records_with[text].append(position)
    found = [RecordDoubt(text, records) for text, records in records_with.items()]
    if len(machines) > 1:
        names = " and ".join(f"{instrument} of {node}" for node, instrument in sorted(machines))
        found.append(
            RecordDoubt(f"its points come from {names}, and each machine has its own frame")
        )
    return found

"""What an instrument is to measure next."""

from collections.abc import Sequence

from daq.acquisition.status import ListProgress


class TargetList:
    """A list of targets or features, a place in it, and perhaps one name from outside it."""

    def __init__(self, names: Sequence[str] = ()) -> None:
        self.names = list(dict.fromkeys(names))
        self.index = 0
        self.held = False  # While set, no name is next, but the place is kept.
        self._aside: str | None = None

    @property
    def next(self) -> str | None:
        return None if self.held else self._aside or self._at(self.index)

    @property
    def following(self) -> str | None:
        """Where a skip leads: a list that is held or left goes on where it was."""
        return self._at(self.index if self._aside or self.held else self.index + 1)

    def progress(self) -> ListProgress:
        held = self.held and self.index < len(self.names)
        return ListProgress(done=self.index, total=len(self.names), held=held)

    def select(self, name: str | None) -> None:
        """Go to a name, on the list or not. None goes to the end of the list."""
        self.held = False
        self._aside = None if name in self.names else name
        if name in self.names:
            self.index = self.names.index(name)
        elif name is None:
            self.index = len(self.names)

    def tick_off(self, name: str) -> None:
        """Move on after a reading. Any other target leaves the list where it is."""
        if name == self._aside:
            self._aside = None
        elif name == self._at(self.index):
            self.index += 1

    def _at(self, index: int) -> str | None:
        return self.names[index] if index < len(self.names) else None

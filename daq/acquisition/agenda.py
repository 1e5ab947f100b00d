"""What an instrument is to measure next."""

from collections.abc import Sequence


class Agenda:
    """A list of targets or features, a place in it, and perhaps one name from outside it."""

    def __init__(self, names: Sequence[str] = ()) -> None:
        self.names = list(dict.fromkeys(names))
        self.index = 0
        self._aside: str | None = None

    @property
    def next(self) -> str | None:
        return self._aside or self._at(self.index)

    @property
    def following(self) -> str | None:
        return self._at(self.index if self._aside else self.index + 1)

    def select(self, name: str | None) -> None:
        """Go to a name, on the list or not. None goes to the end of the list."""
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

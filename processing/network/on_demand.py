"""A field of a frozen dataclass whose value may be computed when it is first read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from processing.network.numerics import numerics

_Value = TypeVar("_Value")


@dataclass(frozen=True, slots=True)
class Later(Generic[_Value]):
    compute: Callable[[], _Value]


class OnDemand(Generic[_Value]):
    """The field is given a value or a `Later`, and is always read as the value."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, instance: object, value: _Value | Later[_Value]) -> None:
        vars(instance)[self._name] = value

    def __get__(self, instance: object, owner: type | None = None) -> _Value:
        if instance is None:  # So a dataclass learns that the field has no default.
            raise AttributeError(self._name)
        value: _Value | Later[_Value] = vars(instance)[self._name]
        if isinstance(value, Later):
            with numerics():
                value = vars(instance)[self._name] = value.compute()
        return value

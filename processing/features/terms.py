"""The words in which a fit is asked for."""

from typing import Literal, TypeAlias

Shape: TypeAlias = Literal["line", "plane", "circle", "sphere", "cylinder", "cone"]
Method: TypeAlias = Literal["lsq", "minzone", "inscribed", "circumscribed", "along-z"]
Side: TypeAlias = Literal["inner", "outer"]

MINIMUM_POINTS: dict[Shape, int] = {
    "line": 2,
    "plane": 3,
    "circle": 3,
    "sphere": 4,
    "cylinder": 5,
    "cone": 6,
}

METHODS: dict[Shape, tuple[Method, ...]] = {
    "line": ("lsq", "minzone"),
    "plane": ("lsq", "minzone", "along-z"),
    "circle": ("lsq", "minzone", "inscribed", "circumscribed"),
    "sphere": ("lsq", "minzone", "inscribed", "circumscribed"),
    "cylinder": ("lsq", "minzone", "inscribed", "circumscribed"),
    "cone": ("lsq", "minzone"),
}

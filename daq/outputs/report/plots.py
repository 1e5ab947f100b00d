"""The geometry of the report's plots, in SVG units. The templates draw and label it."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias, TypedDict

from daq.job.naming import is_earlier_place
from daq.results.inspection.types import DeviationSeries
from daq.results.network.observations import ObservationRow
from daq.results.network.types import AdjustmentResult, Ellipsoid

WIDTH = 700
_MARGIN = 45
_MAX_NETWORK_HEIGHT = 430
_LARGEST_ELLIPSE = 22
_MAX_LABELS, _MAX_RAYS = 80, 3000
_BIN_WIDTH, _LAST_BIN = 0.5, 10

Place: TypeAlias = tuple[float, float]


class Ellipse(NamedTuple):
    major: float
    minor: float
    turn_deg: float  # Of the major axis, clockwise.


class NetworkPlot(TypedDict):
    height: float
    places: dict[str, Place]
    ellipses: dict[str, Ellipse]
    rays: dict[bool, str]  # An SVG path of the flagged sights, and one of the rest.
    labelled: set[str]
    bar: tuple[float, float]  # A length in mm, and as drawn.
    sigma_bar: tuple[float, float]  # The same at the ellipses' magnification.


class Histogram(TypedDict):
    bars: list[Place]  # Each w, and a height from 0 to 1.
    curve: list[Place]


class DeviationPoint(NamedTuple):
    x: float  # From 0 to 1.
    y: float  # From -1 to 1.
    half_band: float
    stray: bool


DeviationPlot = TypedDict(
    "DeviationPlot", {"points": list[DeviationPoint], "limit": float, "from": float, "to": float}
)


def network_plot(adjustment: AdjustmentResult, up: int) -> NetworkPlot | None:
    """The plan (`up` is 1, for y) or the side view (2, for z), with magnified error ellipses."""
    points, stations = adjustment["points"], adjustment["stations"]
    coordinates = {name: point["xyz"] for name, point in points.items()}
    coordinates |= {name: station["xyz"] for name, station in stations.items()}
    flat = {name: place for name, xyz in coordinates.items() if (place := _projected(xyz, up))}
    if not flat:
        return None
    places, scale, height = _fitted(flat)
    in_mm = {n: _ellipse(points[n]["ellipsoid"], up) for n in places if n not in stations}
    largest_mm = max((each.major for each in in_mm.values()), default=0.0)
    gain = _LARGEST_ELLIPSE / largest_mm if largest_mm > 0 else 0.0
    length_mm = _round_below(WIDTH / 5 / scale)
    sigma_mm = _round_below(2 * largest_mm or 1.0)
    has_room = len(places) <= _MAX_LABELS
    return NetworkPlot(
        height=height,
        places=places,
        ellipses={n: Ellipse(a * gain, b * gain, turn) for n, (a, b, turn) in in_mm.items() if a},
        rays=_rays(adjustment["observations"], places),
        labelled={name for name in places if has_room and not is_earlier_place(name)},
        bar=(length_mm, length_mm * scale),
        sigma_bar=(sigma_mm, sigma_mm * gain),
    )


def residual_histogram(observations: Iterable[ObservationRow]) -> Histogram | None:
    """Counts of normalised residuals beside the normal law; the end bins take all beyond."""
    tested = [each["w"] for each in observations if each["w"] and not each["rejected"]]
    if not tested:
        return None
    counts = Counter(max(-_LAST_BIN, min(_LAST_BIN, round(w / _BIN_WIDTH))) for w in tested)
    peak = len(tested) * _BIN_WIDTH / math.sqrt(math.tau)
    top = max(peak, *counts.values())
    bars = [(n * _BIN_WIDTH, count / top) for n, count in counts.items()]
    curve = [(n / 10, peak * math.exp(-((n / 10) ** 2) / 2) / top) for n in range(-50, 51)]
    return Histogram(bars=bars, curve=curve)


def deviation_plot(series: DeviationSeries) -> DeviationPlot:
    """Deviations and the reliability band."""
    band = series["band"] or [0.0] * len(series["at"])
    low, high = min(series["at"]), max(series["at"])
    span = high - low or 1.0
    limit_mm = _round_above(max(*map(abs, series["deviation"]), *band, 1e-4))
    rows = sorted(zip(series["at"], series["deviation"], band, series["stray"], strict=True))
    points = [
        DeviationPoint((at - low) / span, deviation / limit_mm, half / limit_mm, stray)
        for at, deviation, half, stray in rows
    ]
    return {"points": points, "limit": limit_mm, "from": low, "to": high}


def _projected(xyz: Sequence[float | None], up: int) -> Place | None:
    x, y = xyz[0], xyz[up]
    if x is None or y is None or not math.isfinite(x + y):
        return None
    return x, y


def _fitted(flat: Mapping[str, Place]) -> tuple[dict[str, Place], float, float]:
    """Places at one scale for both axes, that scale, and the plot's height."""
    xs, ys = zip(*flat.values(), strict=True)
    across, tall = max(xs) - min(xs), max(ys) - min(ys)
    scale = 1 / max(across / (WIDTH - 2 * _MARGIN), tall / _MAX_NETWORK_HEIGHT, 1e-6)
    left, top = min(xs) - (WIDTH / scale - across) / 2, max(ys) + _MARGIN / scale
    places = {
        name: (round((x - left) * scale, 1), round((top - y) * scale, 1))
        for name, (x, y) in flat.items()
    }
    return places, scale, round(tall * scale + 2.5 * _MARGIN)


def _ellipse(ellipsoid: Ellipsoid, up: int) -> Ellipse:
    """The ellipsoid's shadow, in mm."""
    axes = zip(ellipsoid["semi_axes"], ellipsoid["directions"], strict=True)
    arms = [(length * way[0], length * way[up]) for length, way in axes]
    xx, yy = sum(x * x for x, _ in arms), sum(y * y for _, y in arms)
    xy = sum(x * y for x, y in arms)
    mean, half = (xx + yy) / 2, math.hypot((xx - yy) / 2, xy)
    turn = -math.degrees(math.atan2(2 * xy, xx - yy)) / 2
    return Ellipse(math.sqrt(mean + half), math.sqrt(max(mean - half, 0.0)), turn)


def _rays(observations: Iterable[ObservationRow], places: Mapping[str, Place]) -> dict[bool, str]:
    sights: dict[tuple[str, str], bool] = {}
    for each in observations:
        if each["station"] in places and each["target"] in places:
            ends = each["station"], each["target"]
            sights[ends] = sights.get(ends, False) or each["flagged"]
    every = len(sights) // _MAX_RAYS + 1
    paths: dict[bool, list[str]] = {False: [], True: []}
    for number, ((start, end), flagged) in enumerate(sights.items()):
        if flagged or number % every == 0:
            paths[flagged].append("M{} {}L{} {}".format(*places[start], *places[end]))
    return {flagged: "".join(path) for flagged, path in paths.items()}


def _round_below(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return max(step * decade for step in (0.5, 1, 2, 5) if step * decade <= value)


def _round_above(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return min(step * decade for step in (1, 2, 5, 10, 20) if step * decade >= value)

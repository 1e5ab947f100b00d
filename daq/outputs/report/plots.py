"""The geometry of the report's plots, in SVG units. The templates draw and label it."""

import math
from collections import Counter
from collections.abc import Sequence

from daq.jsontext import Document

WIDTH = 700
_MARGIN = 45
_MAX_NETWORK_HEIGHT = 430
_LARGEST_ELLIPSE = 22
_MAX_LABELS, _MAX_RAYS = 80, 3000
_BIN_WIDTH, _LAST_BIN = 0.5, 10


def network_plot(adjustment: Document, up: int) -> Document | None:
    """The plan (`up` is 1, for y) or the side view (2, for z), with magnified error ellipses."""
    marks = adjustment["points"] | adjustment["stations"]
    flat = {name: (mark["xyz"][0], mark["xyz"][up]) for name, mark in marks.items()}
    flat = {name: xy for name, xy in flat.items() if all(map(_is_number, xy))}
    if not flat:
        return None
    places, scale, height = _fitted(flat)
    ellipses = {n: _ellipse(marks[n]["ellipsoid"], up) for n in places if "ellipsoid" in marks[n]}
    largest_mm = max((major for major, _, _ in ellipses.values()), default=0.0)
    gain = _LARGEST_ELLIPSE / largest_mm if largest_mm > 0 else 0.0
    length_mm, sigma_mm = _round_below(WIDTH / 5 / scale), _round_below(2 * largest_mm or 1.0)
    return {
        "height": height,
        "places": places,
        "ellipses": {n: (a * gain, b * gain, turn) for n, (a, b, turn) in ellipses.items() if a},
        "rays": _rays(adjustment["observations"], places),
        "labelled": len(places) <= _MAX_LABELS,
        "bar": (length_mm, length_mm * scale),
        "sigma_bar": (sigma_mm, sigma_mm * gain),
    }


def residual_histogram(observations: Sequence[Document]) -> Document | None:
    """Counts of normalised residuals beside the normal law; the end bins take all beyond."""
    tested = [each["w"] for each in observations if each["w"] and not each["rejected"]]
    if not tested:
        return None
    counts = Counter(max(-_LAST_BIN, min(_LAST_BIN, round(w / _BIN_WIDTH))) for w in tested)
    peak = len(tested) * _BIN_WIDTH / math.sqrt(math.tau)
    top = max(peak, *counts.values())
    curve = [(n / 10, peak * math.exp(-((n / 10) ** 2) / 2) / top) for n in range(-50, 51)]
    return {"bars": [(n * _BIN_WIDTH, count / top) for n, count in counts.items()], "curve": curve}


def deviation_plot(series: Document) -> Document:
    """Deviations and the reliability band, with x from 0 to 1 and y from -1 to 1."""
    band = series["band"] or [0.0] * len(series["at"])
    low, high = min(series["at"]), max(series["at"])
    limit_mm = _round_above(max(*map(abs, series["deviation"]), *band, 1e-4))
    rows = sorted(zip(series["at"], series["deviation"], band, series["stray"], strict=True))
    points = [
        ((at - low) / (high - low or 1.0), deviation / limit_mm, half / limit_mm, stray)
        for at, deviation, half, stray in rows
    ]
    return {"points": points, "limit": limit_mm, "from": low, "to": high}


def _is_number(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def _fitted(
    flat: dict[str, tuple[float, float]],
) -> tuple[dict[str, tuple[float, float]], float, float]:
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


def _ellipse(ellipsoid: Document, up: int) -> tuple[float, float, float]:
    """The ellipsoid's shadow: semi-axes in mm, and the clockwise turn of the longer in degrees."""
    axes = zip(ellipsoid["semi_axes"], ellipsoid["directions"], strict=True)
    arms = [(length * way[0], length * way[up]) for length, way in axes]
    xx, yy = sum(x * x for x, _ in arms), sum(y * y for _, y in arms)
    xy = sum(x * y for x, y in arms)
    mean, half = (xx + yy) / 2, math.hypot((xx - yy) / 2, xy)
    turn = -math.degrees(math.atan2(2 * xy, xx - yy)) / 2
    return math.sqrt(mean + half), math.sqrt(max(mean - half, 0.0)), turn


def _rays(observations: Sequence[Document], places: Document) -> dict[bool, str]:
    """An SVG path of the sound sights and one of the flagged."""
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

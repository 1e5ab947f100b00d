"""The columns of each kind of table, with the other names that they go by."""

from dataclasses import dataclass, replace

from daq.formats.quantities import Kind


@dataclass(frozen=True, slots=True)
class Column:
    key: str
    kind: Kind
    synonyms: str = ""  # Blank-separated, in lower case and without punctuation.
    weak_synonyms: str = ""  # These count only if no column has a better name.
    required: bool = False
    preferred_synonyms: str = ""  # These win even over the key itself.


@dataclass(frozen=True, slots=True, eq=False)  # Known by identity, which is quick to hash.
class Layout:
    title: str
    columns: tuple[Column, ...]
    headerless: tuple[tuple[str, ...], ...] = ()  # The column orders allowed without a header.
    passed_over: frozenset[str] = frozenset()  # Headings known to be of no use: no warning.
    dispensable: tuple[str, ...] = ()  # Required columns that a table can do without, if it must.
    usual_sheet: str | None = None  # In the workbook of a job, if not the title.
    numbered_headings: bool = False  # Whether one such as "up 2024" may name a column.

    @property
    def required(self) -> list[str]:
        return [column.key for column in self.columns if column.required]


def _sigma(of: str, kind: Kind, aliases: str = "") -> Column:
    words = ("sigma", "sig", "sd", "std", "stdev", "stddev", "\N{GREEK SMALL LETTER SIGMA}")
    spellings = " ".join(f"{w}{n} {n}{w}" for w in words for n in (of, *aliases.split()))
    return Column(f"sigma_{of}", kind, spellings, f"s{of}")


def _required(column: Column) -> Column:
    return replace(column, required=True)


def _qualified(axes: str, words: str) -> str:
    """Headings such as "Act X" and "X Ist"."""
    return " ".join(f"{axis}{word} {word}{axis}" for axis in axes for word in words.split())


def _axis(key: str, compass: str) -> Column:
    spellings = _qualified(key, f"value wert pos position {_MEASURED}")
    return Column(key, Kind.LENGTH, f"{key}coord {key}coordinate", f"{compass} {spellings}")


def _preferring(words: str, column: Column) -> Column:
    """Beside "Act X" a bare "X" is the nominal, and beside "Nom X" it is the measured one."""
    if column.key not in ("x", "y", "z"):
        return column
    return replace(column, preferred_synonyms=_qualified(column.key, words))


def _height(key: str, owners: str, short: str) -> Column:
    words = ("height", "hgt", "ht", "h")
    spellings = " ".join(f"{o}{w} {w}{o} {w}of{o}" for o in owners.split() for w in words)
    return Column(key, Kind.LENGTH, f"{short} {spellings}")


_MEASURED = (
    "meas measured measurement msr act actl actual actuals obs observed ist istwert istmass mess "
    "messwert gemessen mes mesure mesuré mesurée réel reel real medido medida mis misurato "
    "rilevato effettivo gemeten 实测 実測"
)
_NOMINAL = (
    "nom noml nominal nominals nominale nominaal theo theor theoretical ideal design cad soll "
    "sollwert sollmass nenn nennwert théo théorique theorique teórico teorico 理论"
)
_DEVIATION = "dev deviation diff delta abw abweichung écart ecart desv scostamento"
_POINT = (
    "point pointid pointname pointno pointnumber pointnr pt ptid ptname ptno ptnr "
    "punkt punktnr punktnummer targetid targetname targetno targetpoint"
)
_LABEL = "id no nr number label mark marker fiducial monument ball"
_NAME = Column("name", Kind.TEXT, f"{_POINT} target", f"{_LABEL} station p")
_X = _required(_axis("x", "e east easting eastings ost rechts rechtswert est este"))
_Y = _required(_axis("y", "n north northing northings nord hoch hochwert norte"))
_Z = _axis(
    "z",
    "h ht hgt height orthoheight orthometricheight elevation elev elv ele el up rl reducedlevel "
    "redlevel level lvl alt altitude höhe hoehe hohe kote cote cota altura quota hoogte",
)

SLOPE_HEADINGS = "sd slope slopedistance slopedist sdist sdistance schrägdistanz schrägstrecke"

POINTINGS = Layout(
    "pointings",
    (
        Column(
            "station",
            Kind.TEXT,
            "stn sta stationid stationname stationno standpoint standpunkt",
            "from at setup occupied",
            required=True,
        ),
        Column(
            "target", Kind.TEXT, f"tgt ziel zielpunkt {_POINT}", f"to name {_LABEL}", required=True
        ),
        Column(
            "hz",
            Kind.ANGLE,
            "ha horizontal horizontalangle hzangle hangle",
            "h hor direction dir azimuth az",
            required=True,
        ),
        Column(
            "zenith",
            Kind.ANGLE,
            "v vz za zen zenit zenithangle zenithdistance",
            "va vertical verticalangle vangle z",
            required=True,
        ),
        Column(
            "distance",
            Kind.LENGTH,
            SLOPE_HEADINGS,
            "dist range d s",
        ),
        Column(
            "horizontal_distance",
            Kind.LENGTH,
            "hd hdist hdistance hordist horizdist horizontaldist hzdist hzdistance "
            "horizontaldistanz horizontalstrecke",
        ),
        _sigma("hz", Kind.ANGLE, "ha"),
        _sigma("zenith", Kind.ANGLE, "v za va"),
        _sigma("distance", Kind.LENGTH, "dist sd"),
        _height("instrument_height", "instrument instr inst station stn", "hi ih"),
        _height("target_height", "target tgt reflector refl prism rod", "ht th hr rh"),
        Column("instrument", Kind.TEXT, "instrumentid instrumentname theodolite"),
    ),
    dispensable=("zenith",),
)
_MARKS = Layout(
    "coordinates",
    (
        _required(_NAME),
        _X,
        _Y,
        _required(_Z),
        _sigma("x", Kind.LENGTH, "e"),
        _sigma("y", Kind.LENGTH, "n"),
        _sigma("z", Kind.LENGTH, "h"),
        Column("sigma", Kind.LENGTH, "sigmaxyz sd std stdev stddev"),
        Column("tolerance", Kind.LENGTH, "tol"),
        Column("z_is", Kind.TEXT),
    ),
    headerless=(("name", "x", "y", "z"),),
    passed_over=frozenset(["seq", "atcelsius"]),  # Of a job's own coordinates.
)
COORDINATES = replace(_MARKS, columns=tuple(_preferring(_MEASURED, c) for c in _MARKS.columns))
CONTROL = replace(_MARKS, usual_sheet="control")
IDEAL = replace(_MARKS, columns=tuple(_preferring(_NOMINAL, c) for c in _MARKS.columns))
DISTANCES = Layout(
    "distances",
    (
        Column("from", Kind.TEXT, "start frompoint point1 p1 von", "station a", required=True),
        Column("to", Kind.TEXT, "end topoint point2 p2 nach", "target b", required=True),
        Column("length", Kind.LENGTH, "distance dist len slopedistance", "sd l d", required=True),
        Column("sigma", Kind.LENGTH, "sigmalength sigmadistance std stdev stddev"),
        Column("temperature", Kind.TEMPERATURE, "temp", "t"),
        Column("expansion", Kind.EXPANSION, "expansioncoefficient cte alpha"),
    ),
)
POINTS = Layout(
    "points",
    (
        _NAME,
        *(_preferring(_MEASURED, axis) for axis in (_X, _Y, _Z)),
        Column("feature", Kind.TEXT, "featurename element"),
        *(Column(key, Kind.NUMBER, "", _qualified(key, _MEASURED)) for key in "ijk"),
        Column("tip_radius", Kind.LENGTH, "proberadius stylusradius ballradius"),
    ),
    headerless=(("x", "y"), ("x", "y", "z"), ("name", "x", "y"), ("name", "x", "y", "z")),
    passed_over=frozenset(_qualified("xyzijk", f"{_NOMINAL} {_DEVIATION}").split()) | {"seq"},
)
TARGETS = Layout("targets", (_required(_NAME),), headerless=(("name",),))

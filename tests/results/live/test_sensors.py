"""What weather, part temperature and inclinometers do to a job's results."""

import json
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from daq.drivers.interfaces import Sighting
from daq.drivers.sensors import Inclination, Mounting
from daq.job import contents
from daq.journal.records import Entry
from daq.units import GON_PER_RAD
from simulators import default_scene
from simulators.geometry import Pose, X, Y
from simulators.theodolite import TheodoliteModel
from tests.results.notebook import Notebook

RED_LASER = {"wavelength_nm": 658.0, "reference_index": 1.00028634}
HOT = {"temperature": 30.0, "pressure": 950.0, "humidity": 80.0}
HOT_PPM = 34.87  # By Leica's own formula for the TS30.
CONTROL = ("P1", "P4", "P9", "P11")


@pytest.fixture
def book():
    scene = default_scene()
    scene.noise = 0.0
    return Notebook(scene)


def shoot(book, station, target, shown_per_true=1.0, **fields):
    model = TheodoliteModel(book.scene, station)
    model.aim(target)
    read = model.read()
    slope_mm = read.slope_mm * shown_per_true
    seen = Sighting(hz_rad=read.hz_rad, zenith_rad=read.zenith_rad, slope_mm=slope_mm)
    book.add(contents.pointing(f"T-{station}", station, target, seen).content() | fields)


def weather(book, instrument="W1", **fields):
    return book.add({"kind": "weather", "instrument": instrument} | HOT | fields)


def part_at(book, celsius):
    book.add({"kind": "temperature", "instrument": "PT", "temperature": celsius, "channels": []})


def backdate(book):
    position, line = book.entries[-1]
    stamp = json.loads(line)["time"].encode()
    book.entries[-1] = Entry(position, line.replace(stamp, b"2001" + stamp[4:]))


def ppm_of(book, target):
    """How much longer the adjusted sight from S1 is than the scene's."""
    live = book.result("adjustment")
    xyz = live["points"][target]["xyz"]
    assert xyz == pytest.approx(book.replayed("adjustment")["points"][target]["xyz"], abs=1e-6)
    return 1e6 * (math.hypot(*xyz) / math.hypot(*book.scene.targets[target]) - 1)


def warnings(book):
    return book.result("adjustment")["warnings"]


def test_only_a_distance_that_asks_for_it_is_corrected(book):
    weather(book)
    shoot(book, "S1", "P1", assumed_air=RED_LASER)
    shoot(book, "S1", "P2")
    shoot(book, "S1", "P3", assumed_air=RED_LASER, air_corrected=True)
    assert ppm_of(book, "P1") == pytest.approx(HOT_PPM, abs=0.2)
    assert [ppm_of(book, "P2"), ppm_of(book, "P3")] == pytest.approx([0, 0], abs=1e-3)
    assert warnings(book) == []


@pytest.mark.parametrize(("stale", "cause"), [(False, "no weather"), (True, "was stale")])
def test_stale_or_absent_weather_is_said_until_it_is_typed_in(book, stale, cause):
    if stale:
        weather(book)
        backdate(book)
    shoot(book, "S1", "P1", assumed_air=RED_LASER)
    weather(book)
    assert ppm_of(book, "P1") == pytest.approx(0, abs=1e-3)
    [doubt] = book.result("adjustment")["doubts"]
    assert "not corrected for the air" in doubt and cause in doubt
    weather(book, typed=True, covers_earlier=True)
    assert ppm_of(book, "P1") == pytest.approx(HOT_PPM, abs=0.2)
    assert warnings(book) == []


def test_excluded_weather_gives_way_to_the_one_before(book):
    weather(book)
    slip = weather(book, temperature=3.0, typed=True)
    shoot(book, "S1", "P1", assumed_air=RED_LASER)
    assert ppm_of(book, "P1") < 15
    book.add({"kind": "exclude", "records": [slip], "reason": "a slip"})
    assert ppm_of(book, "P1") == pytest.approx(HOT_PPM, abs=0.2)


def test_sensors_are_joined_or_chosen_and_a_lacking_humidity_is_said(book):
    weather(book, "barometer", temperature=None, humidity=None)
    weather(book, "probe", pressure=None, humidity=None)
    shoot(book, "S1", "P1", assumed_air=RED_LASER)
    shoot(book, "S1", "P2", assumed_air=RED_LASER | {"weather": "barometer"})
    assert ppm_of(book, "P1") == pytest.approx(HOT_PPM - 0.47, abs=0.2)
    assumed, lacking = warnings(book)
    assert "humidity is assumed" in assumed and "given the temperature" in lacking


def test_a_logged_value_outdates_only_the_summary(book):
    book.add({"kind": "settings", "settings": {"part_thermometer": "PT", "part_expansion": 23.0}})
    weather(book)
    shoot(book, "S1", "P1", assumed_air=RED_LASER)
    book.result("adjustment")
    revision = book.engine.network.revision()
    weather(book, temperature=31.0)
    part_at(book, 25.0)
    book.engine.state.extend(book.entries[book.engine.state.position :])
    assert [each.name for each in book.engine.prompt_updates() if each.body] == ["summary"]
    assert book.engine.network.revision() == revision


def test_each_distance_is_scaled_by_the_parts_temperature_at_its_moment(book):
    book.add({"kind": "settings", "settings": {"part_thermometer": "PT", "part_expansion": 23.0}})
    book.set_up("S1")
    shoot(book, "S1", "P3")
    assert "temperature" not in book.result("adjustment")
    assert "PT had not given it" in warnings(book)[0]
    for target, celsius in (("P1", 25.0), ("P2", 30.0)):
        part_at(book, celsius)
        shoot(book, "S1", target, 1 + 23e-6 * (celsius - 20))
        assert ppm_of(book, target) == pytest.approx(0, abs=1e-3)
    stated = book.result("adjustment")["temperature"]
    assert (stated["lowest"], stated["highest"], stated["part"]) == (25, 30, 30)
    book.known("ideal", ["P2"])
    [reading] = book.result("setout")["setout"]
    assert reading["distance"] == pytest.approx(math.hypot(*book.scene.targets["P2"]) * 1.00023)


def test_a_part_temperature_that_is_uneven_or_stale_is_said(book):
    book.add({"kind": "settings", "settings": {"part_thermometer": "PT", "part_expansion": 23.0}})
    book.add({"kind": "temperature", "instrument": "PT", "temperature": 24, "channels": [21, 27]})
    backdate(book)
    shoot(book, "S1", "P1")
    uneven, stale = warnings(book)
    assert "differ by over 2 K" in uneven and "over 900 s old" in stale


def incline(book, mounting, x_rad, y_rad, **carrier):
    reading = Inclination(x_rad=x_rad, y_rad=y_rad, sigma_rad=5e-6, temperature_c=20.0)
    slopes = [each * GON_PER_RAD for each in mounting.slopes_rad(reading)]
    raw = {"x": x_rad * GON_PER_RAD, "y": y_rad * GON_PER_RAD, "temperature": 20.0}
    stated = {"slopes": slopes, "sigma": mounting.sigma_rad(reading) * GON_PER_RAD}
    book.add({"kind": "inclination", "instrument": "N1"} | raw | stated | carrier)


@pytest.mark.parametrize("datum", [None, "free"])
@pytest.mark.parametrize("station", ["S1", "S3"])
def test_a_nivel_on_one_tilted_station_makes_the_network_plumb(book, station, datum):
    for number, each in enumerate(book.scene.stations.values()):
        each.pose = Pose(each.pose.xyz_mm, (2e-3 - 1e-3 * number, -1.5e-3, 0.7 + 1.3 * number))
        each.compensator = False
    book.add({"kind": "settings", "settings": {"datum": datum}})
    book.survey(distance=True)

    def rise_error_mm():
        points = book.result("adjustment")["points"]
        errors = [points[name]["xyz"][2] - xyz[2] for name, xyz in book.scene.targets.items()]
        return np.ptp(errors)

    assert rise_error_mm() > 1
    # Its X grows as the side of the reading 0 rises, which is y; its Y with that of 300, or -x.
    mounting = Mounting(instrument="T", x_rises=0, y_rises=300, zero_mrad=(0.1, 0), sigma_mrad=0)
    x_rises, y_rises = (book.scene.stations[station].pose.direction_to_world(a)[2] for a in (X, Y))
    incline(book, mounting, y_rises + 1e-4, -x_rises, station=station)
    assert rise_error_mm() < 1e-4
    assert warnings(book) == []
    book.add({"kind": "settings", "settings": {"levelled": True}})
    assert f"the inclinometer is not used for {station}" in warnings(book)[0]


def test_a_tilt_read_after_a_knock_belongs_to_the_later_set_up(book):
    mounting = Mounting(instrument="T", x_rises=100, y_rises=0, zero_mrad=(0, 0), sigma_mrad=0)
    book.set_up("S1")
    incline(book, mounting, 1e-4, 0.0, station="S1")
    knocked_at = book.point("S1", "P1")
    incline(book, mounting, 5e-4, 0.0, station="S1")
    book.set_up("S1", called="S1b", since=knocked_at)
    tilts = book.replay().network.builder.settings().station_tilts
    x_rises = {station: tilt.slopes_rad[0] for station, tilt in tilts.items()}
    assert x_rises == pytest.approx({"S1": 1e-4, "S1b": 5e-4})


def test_a_nivel_that_contradicts_the_control_is_flagged(book):
    book.known("control", CONTROL)
    book.survey()
    mounting = Mounting(instrument="T", x_rises=100, y_rises=0, zero_mrad=(0, 0), sigma_mrad=0)
    incline(book, mounting, 2e-4, 0.0, station="S2")
    flagged = [row for row in book.result("adjustment")["observations"] if row["flagged"]]
    assert {"omega", "phi"} & {row["kind"] for row in flagged if row["station"] == "S2"}


def test_a_nivel_on_a_component_stands_beside_its_fiducials(book):
    book.add({"kind": "settings", "settings": {"sigma_scale": "apriori"}})
    book.known("control", CONTROL)
    ideal = {"position": [0.0, 0.0, 0.0], "roll": 0.3, "pitch": -1.0, "yaw": 900.0}
    turn = Rotation.from_euler("xyz", [0.3e-3, -1e-3, 0.9]) * Rotation.from_rotvec([5e-4, 8e-4, 0])
    fiducials = [
        {
            "name": name,
            "position": turn.inv().apply(book.scene.targets[name]).tolist(),
            "sigma": 0.01,
        }
        for name in ("P2", "P3", "P6", "P12")
    ]
    described = {"name": "Q1", "ideal": ideal | {"angle_unit": "mrad"}, "fiducial": fiducials}
    book.add({"kind": "component", "component": described})
    book.survey()
    front_rises, left_rises, _ = turn.as_matrix()[2]

    def shown(x_rises):
        stated = {"x_rises": x_rises, "y_rises": "front", "zero_mrad": (0, 0), "sigma_mrad": 0.01}
        incline(book, Mounting(component="Q1", **stated), -left_rises, front_rises, component="Q1")
        return book.result("components")["components"][0]["inclinometer"]

    sound = shown("right")
    angles_rad = [sound[name]["value"] / GON_PER_RAD for name in ("roll", "pitch")]
    assert angles_rad == pytest.approx([5e-4, 8e-4], abs=1e-7)
    assert sound["problem"] is None and sound["roll"]["agrees"] and sound["pitch"]["agrees"]
    assert "disagree" in shown("left")["problem"]
    book.add({"kind": "moved", "name": "Q1", "targets": ["P2", "P3", "P6", "P12"]})
    assert "inclinometer" not in book.result("components")["components"][0]

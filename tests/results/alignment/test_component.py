import numpy as np
import pytest
from scipy.optimize import least_squares

from daq.errors import DaqError
from daq.job.definitions.component import Component
from daq.results.alignment.evaluation import alignment_document
from daq.results.alignment.marks import Marks, fiducials_of, ideal_coordinates
from daq.results.inspection.evaluation import Inspection
from daq.results.inspection.verdicts import NotReady
from tests.results.alignment.magnet import IDEAL_TURN, on_site, sample_component
from tests.results.inspection.parts import probe_part, sample_plan

COMPONENT = sample_component()
FIDUCIALS = fiducials_of(COMPONENT)
SURVEYED = 0.02**2 * np.eye(12)
OUT = np.array([2.0, -1.0, 0.5, 1e-3, -0.6e-3, 0.8e-3])
TO_RAD = np.repeat([1, np.pi / 200], 3)


def align(xyz_mm, covariance=SURVEYED, fiducials=FIDUCIALS, names=FIDUCIALS.names):
    return alignment_document(COMPONENT, fiducials, Marks(names, xyz_mm, covariance))


def column(document, key="value"):
    return np.array([offset[key] for offset in document["offsets"].values()]) * TO_RAD


def test_a_component_survives_json():
    assert Component.model_validate_json(COMPONENT.model_dump_json()) == COMPONENT


def test_a_component_at_its_ideal_coordinates_passes():
    ideal = ideal_coordinates(COMPONENT, FIDUCIALS).xyz_mm
    assert ideal == pytest.approx(on_site(FIDUCIALS.xyz_mm))
    document = align(ideal)
    assert (document["verdict"], document["warnings"]) == ("pass", [])
    assert column(document, "upper") == pytest.approx([0.5, 0.1, 0.1, 2e-4, 3e-4, 3e-4])


def test_offsets_are_the_true_ones_whatever_the_order_of_the_survey():
    document = align(on_site(FIDUCIALS.xyz_mm, OUT)[::-1], names=FIDUCIALS.names[::-1])
    assert column(document) == pytest.approx(OUT, abs=1e-9)
    assert {offset["verdict"] for offset in document["offsets"].values()} == {"fail"}


def test_the_signs_are_as_documented():
    x, y, _ = FIDUCIALS.xyz_mm.T
    for offset, moved in [
        ("roll", np.outer(y, [0, 0, 1e-3])),  # Left side up.
        ("pitch", np.outer(x, [0, 0, -1e-3])),  # Front down.
        ("yaw", np.outer(x, [0, 1e-3, 0])),  # Front to the left.
    ]:
        assert align(on_site(FIDUCIALS.xyz_mm + moved))["offsets"][offset]["value"] > 0.03


def test_the_advised_moves_bring_it_home():
    positions = np.array([adjuster.position for adjuster in COMPONENT.adjuster])
    directions = IDEAL_TURN.apply([adjuster.direction for adjuster in COMPONENT.adjuster])
    document = align(on_site(FIDUCIALS.xyz_mm, OUT))
    moves = np.array([adjuster["move"] for adjuster in document["adjusters"]])

    def travel(offsets):
        return np.vecdot(on_site(positions, offsets) - on_site(positions, OUT), directions)

    after = least_squares(lambda offsets: travel(offsets) - moves, OUT, method="lm").x
    assert after == pytest.approx([0] * 6, abs=1e-8)
    assert document["adjusters"][0]["turns"] == pytest.approx(moves[0] / 1.5)
    assert document["adjustable_freedoms"] == 6


def test_each_instruments_share_of_the_uncertainty_matches_its_scatter():
    rng = np.random.default_rng(1)
    root = rng.normal(0, 0.005, (12, 12)) + 0.01 * np.eye(12)
    true, covariance = on_site(FIDUCIALS.xyz_mm, OUT), root @ root.T
    claimed = align(true, covariance)
    surveys = [
        align(true + (root @ rng.normal(size=12)).reshape(4, 3), covariance) for _ in range(250)
    ]
    assert np.std([*map(column, surveys)], axis=0) == pytest.approx(
        column(claimed, "sigma_survey"), rel=0.15
    )
    owns = [FIDUCIALS.xyz_mm + rng.normal(0, 0.005, (4, 3)) for _ in surveys]
    others = [
        align(true, covariance, Marks(FIDUCIALS.names, o, FIDUCIALS.covariance)) for o in owns
    ]
    assert np.std([*map(column, others)], axis=0) == pytest.approx(
        column(claimed, "sigma_fiducials"), rel=0.15
    )
    moves = [[[a["move"] for a in d["adjusters"]] for d in each] for each in (surveys, others)]
    sigmas = [adjuster["sigma"] for adjuster in claimed["adjusters"]]
    assert np.sum(moves, axis=0).std(axis=0) == pytest.approx(sigmas, rel=0.15)


def test_an_error_common_to_the_whole_survey_does_not_average_out():
    common = 0.06**2 * np.kron(np.ones((4, 4)), np.diag([0, 0, 1.0]))
    up = align(on_site(FIDUCIALS.xyz_mm), SURVEYED + common)["offsets"]["up"]
    assert up["sigma_survey"] == pytest.approx(np.hypot(0.06, 0.01))
    assert up["verdict"] == "undecided"


def test_a_knocked_fiducial_is_named_and_nothing_passes():
    document = align(on_site(FIDUCIALS.xyz_mm + np.outer([0, 0, 1, 0], [0.15, -0.1, 0])))
    assert "rigid body" in document["warnings"][0]
    assert "Q1.C" in document["warnings"][0]
    assert {offset["verdict"] for offset in document["offsets"].values()} == {"undecided"}


def test_two_fiducials_wait_and_three_suffice():
    xyz_mm, names = on_site(FIDUCIALS.xyz_mm), FIDUCIALS.names
    waiting = align(xyz_mm, names=(*names[:2], "wall", "floor"))
    assert (waiting["verdict"], waiting["needed"], waiting["offsets"]) == ("waiting", 1, None)
    assert align(xyz_mm, names=(*names[:3], "wall"))["verdict"] == "pass"


def test_doubtful_surveys_are_never_silent():
    xyz_mm = on_site(FIDUCIALS.xyz_mm)
    assert "turned far" in align(xyz_mm[[2, 3, 0, 1]])["warnings"][0]
    assert "survey has no sigmas" in align(xyz_mm, 0 * SURVEYED)["warnings"][0]
    assert "collinear" in align(np.outer(range(4), [1.0, 2, 3]))["problem"]


def test_fiducials_come_from_an_inspection_with_their_correlations():
    plan = sample_plan()
    given = {"name": "D", "position": [1, 2, 3], "sigma": 0.01}
    component = sample_component(
        fiducial=[given, *({"name": f"Q.{n}", "feature": n} for n in ("F3", "F1", "F2"))]
    )
    points = probe_part(plan, shifts={"F1": np.array([0.3, 0, -0.2])})
    marks = fiducials_of(component, Inspection.of_points(plan, points))
    truth = [[1, 2, 3], [0, -60, 100], [-119.7, 60, 99.8], [120, 60, 100]]
    assert marks.xyz_mm == pytest.approx(np.array(truth), abs=1e-8)
    assert marks.sigmas_mm[0] == pytest.approx([0.01] * 3)
    assert marks.covariance[3, 6] > 0  # Both hang on the same end face.
    with pytest.raises(NotReady, match="F3"):
        fiducials_of(component, Inspection(plan, {}))
    with pytest.raises(DaqError, match="needs an inspection"):
        fiducials_of(component)


@pytest.mark.parametrize(
    ("fiducials", "cause"),
    [
        ([{"name": "A", "feature": "A"}], "at least 3"),
        ([{"name": name} for name in "ABC"], "either a position"),
        ([{"name": "A", "feature": name} for name in "ABC"], "given to 3 fiducials"),
    ],
)
def test_mistakes_are_named(fiducials, cause):
    with pytest.raises(DaqError, match=cause):
        sample_component(fiducial=fiducials)


def test_a_fiducials_name_loses_its_outer_blanks_as_a_targets_does():
    document = sample_component().model_dump()
    document["fiducial"][0]["name"] = " Q1.A "
    assert Component.model_validate(document).fiducial[0].name == "Q1.A"

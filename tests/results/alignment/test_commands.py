import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from processing.alignment.mirror import may_be_mirrored
from tests.results.alignment.magnet import SAMPLE, on_site, sample_component
from tests.results.inspection.parts import CONFIG, probe_part, sample_plan, write_points

OWN = np.array([fiducial.position for fiducial in sample_component().fiducial])
NAMES = [fiducial.name for fiducial in sample_component().fiducial]


def write(path, xyz, sigmas=("",) * 4, names=NAMES):
    rows = [f"{n},{x},{y},{z},{s}" for n, (x, y, z), s in zip(names, xyz, sigmas, strict=False)]
    path.write_text("\n".join(["name,x,y,z,sigma", *rows]))
    return path


def test_transform_fits_the_common_points_and_carries_the_rest(daq, tmp_path):
    files = write(tmp_path / "a.csv", OWN / 25.4), write(tmp_path / "b.csv", on_site(OWN)[:3])
    result = daq("transform", *files, "--scale", "--json").json
    assert result["translation"] == pytest.approx([5000, 2000, 1200])
    assert (*result["roll_pitch_yaw"], result["scale"]) == pytest.approx((0, 0, 100 / 3, 25.4))
    assert result["points"]["Q1.D"] == pytest.approx(on_site(OWN)[3])
    assert "25.40000000" in daq("transform", *files, "--scale").stdout
    assert "check names and units" in daq("transform", *files).stderr


def test_transform_weights_by_the_sigmas(daq, tmp_path):
    source, moved = write(tmp_path / "a.csv", OWN), OWN + np.outer([0, 0, 0, 1], [0, 0, 1])
    target = write(tmp_path / "b.csv", moved, [0.001, 0.001, 0.001, 10])
    residuals = daq("transform", source, target, "--json").json["residuals"]
    assert [xyz[2] for xyz in residuals.values()] == pytest.approx([0, 0, 0, 1], abs=1e-5)
    outcome = daq("transform", source, write(target, moved, [0.001, 0.001, "", 10]))
    assert (outcome.status, "Q1.C has no sigma" in outcome.stderr) == (2, True)
    outcome = daq("transform", source, write(target, moved, names="WXYZ"))
    assert (outcome.status, "3 common points, not 0" in outcome.stderr) == (2, True)


def test_align_exits_with_1_until_the_component_is_home(daq, tmp_path):
    survey = write(tmp_path / "survey.csv", on_site(OWN, (0, 0, 2, 0, 0, 0)), [0.02] * 4)
    report = daq("align", SAMPLE, survey)
    assert (report.status, report.stdout.count("-2.000")) == (1, 3)
    assert daq("align", SAMPLE, write(survey, on_site(OWN), [0.02] * 4), "--strict").status == 0
    assert "measure 1 more" in daq("align", SAMPLE, write(survey, on_site(OWN)[:2])).stdout


def test_align_takes_fiducials_from_the_cmm(daq, tmp_path):
    plan, names = sample_plan(), ["F1", "F2", "F3"]
    component = tmp_path / "component.toml"
    fiducials = "".join(f'[[fiducial]]\nname = "{name}"\nfeature = "{name}"\n' for name in names)
    component.write_text(SAMPLE.read_text().partition("[[fiducial]]")[0] + fiducials)
    measured = on_site([plan.named(name).point for name in names], (0, 0.03, 0, 0, 0, 0))
    survey = write(tmp_path / "survey.csv", measured, [0.005] * 3, names)
    probed = write_points(tmp_path / "probed.csv", probe_part(plan))
    cmm = "--plan", CONFIG / "inspection-plan.toml", "--probed", probed
    across = daq("align", component, survey, *cmm, "--json").json["offsets"]["across"]
    assert across["value"] == pytest.approx(0.03, abs=1e-5)
    assert 0 < across["sigma_fiducials"] < across["sigma_survey"]


def test_fixed_points_with_a_sigma_of_zero_take_part(daq, tmp_path):
    exported = write(tmp_path / "a.csv", OWN, [0, 0, 0, 0.014])
    noise = np.random.default_rng(0).normal(0, 0.01, OWN.shape)
    other = write(tmp_path / "b.csv", OWN + np.array([100, 200, 30]) + noise)
    for files, sign in (((exported, other), 1), ((other, exported), -1)):
        done = daq("transform", *files, "--json")
        assert done.json["translation"] == pytest.approx(sign * np.array([100, 200, 30]), abs=0.04)
        assert min(done.json["sigma"]["translation"]) >= 0.014 / 2  # That of a mean of four.
        assert not done.stderr


PLANE = np.array([[10000, 20000, 5003], [34000, 21500, 5796], [32500, 45000, 4404.0]])
STEEP = np.array([[0, 0, 0], [4000, 1000, 500], [2000, 2500, 3000.0]])
SLIPS = {
    "x and y swapped": lambda xyz: xyz[:, [1, 0, 2]],
    "y and z swapped": lambda xyz: xyz[:, [0, 2, 1]],
    "y reversed": lambda xyz: xyz * [1, -1, 1],
    "z reversed": lambda xyz: xyz * [1, 1, -1],
}


@pytest.mark.parametrize("slip", SLIPS)
@pytest.mark.parametrize("points", [PLANE, STEEP, np.vstack([STEEP, STEEP[1] + STEEP[2]])])
def test_a_flat_set_may_be_mirrored(daq, tmp_path, points, slip):
    noisy = points + np.random.default_rng(1).normal(0, 0.05, points.shape)
    source = write(tmp_path / "a.csv", points)
    turned = noisy if slip == "y and z swapped" else on_site(noisy)
    done = daq("transform", source, write(tmp_path / "b.csv", SLIPS[slip](turned)), "--json")
    assert "may be mirrored" in done.json["warnings"][0]
    assert not daq("transform", source, write(tmp_path / "b.csv", turned)).stderr


def test_few_true_rotations_look_mirrored():
    rng = np.random.default_rng(2)
    triangles = rng.uniform(-1000, 1000, (400, 3, 3))
    anyhow = Rotation.from_quat(rng.normal(size=(400, 4)))
    upright = Rotation.from_euler("xyz", rng.uniform(-1, 1, (400, 3)) * [0.01, 0.01, np.pi])
    for turns, most in ((anyhow, 8), (upright, 0)):
        pairs = zip(triangles, turns, strict=True)
        assert sum(may_be_mirrored(each, turn.apply(each)) for each, turn in pairs) <= most


def test_align_says_that_three_fiducials_may_be_mirrored(daq, tmp_path):
    survey = write(tmp_path / "survey.csv", on_site(OWN)[:3, [1, 0, 2]], [0.02] * 3)
    assert "may be mirrored" in daq("align", SAMPLE, survey, "--json").json["warnings"][-1]
    assert not daq("align", SAMPLE, write(survey, on_site(OWN)[:3], [0.02] * 3)).stderr


def test_align_takes_a_survey_that_has_fixed_points(daq, tmp_path):
    plain = tmp_path / "component.toml"
    lines = SAMPLE.read_text().splitlines()
    plain.write_text("\n".join(line for line in lines if not line.startswith("sigma")))
    survey = write(tmp_path / "a.csv", on_site(OWN, (0, 0, 2, 0, 0, 0)), [0, 0, 0.02, 0.02])
    up = daq("align", plain, survey, "--json").json["offsets"]["up"]
    assert (up["value"], up["sigma"] >= 0.02 / 2) == (pytest.approx(2), True)

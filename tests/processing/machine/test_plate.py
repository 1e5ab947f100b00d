import numpy as np
import pytest

from processing import Refusal
from processing.machine import Trust, solve_plate
from tests.processing.machine.published import grid_plate, named_points, read_on_machine

ERRORS = {"alpha": 2e-4, "gx": 3e-5, "gy": -3e-5}


def solve_published(data, **options):
    return solve_plate(named_points(f"plate-{data}-1"), named_points(f"plate-{data}-2"), **options)


def two_positions(plate=None, turn_deg=-90.0, errors=ERRORS):
    plate = plate or grid_plate()
    return (
        read_on_machine(plate, **errors, turn_deg=3, at=(120, 40)),
        read_on_machine(plate, **errors, turn_deg=3 + turn_deg, at=(90, 410)),
    )


@pytest.mark.parametrize(
    ("data", "angles", "offsets", "sigma"),
    [
        ("synthetic", (4.808, -131.241, 13.694), (-14.041, 9.452), 0.534),
        ("synthetic", (5.033, -130.553, 12.994), (), 7.029),
        ("real", (-0.693, -141.302, 2.741), (-14.551, -18.224), 16.524),
        ("real", (-0.853, -140.413, 3.645), (), 17.399),
    ],
)
def test_the_reports_tables(data, angles, offsets, sigma):
    result = solve_published(data, offsets=bool(offsets))
    found = 1e6 * np.array(list(result.values.values()))
    assert found[:3] == pytest.approx(angles, abs=0.01)
    assert found[3:] == pytest.approx(offsets, abs=0.1)
    assert 1e6 * result.sigma == pytest.approx(sigma, abs=0.1)
    assert result.clockwise


@pytest.mark.parametrize(
    ("data", "trust", "ball", "xy"),
    [
        ("synthetic", Trust.Y, "B2", (12.526471, 0)),
        ("synthetic", Trust.Y, "B7", (12.137425, 9.873462)),
        ("synthetic", Trust.SPLIT, "B2", (12.526557, 0)),
        ("real", Trust.Y, "B5", (0, 14.999408)),
        ("real", Trust.SPLIT, "B5", (0, 14.999429)),
    ],
)
def test_the_reports_plate_coordinates(data, trust, ball, xy):
    assert solve_published(data, trust=trust).points[ball] == pytest.approx(xy, abs=1e-6)


@pytest.mark.parametrize("turn_deg", [-90, 90, -97, 70, 135])
@pytest.mark.parametrize(
    ("trust", "gx", "gy"),
    [(Trust.Y, 6e-5, 0), (Trust.X, 0, -6e-5), (Trust.SPLIT, 3e-5, -3e-5), (Trust.NONE, 0, 0)],
)
def test_any_turn_in_either_sense_gives_the_true_machine_and_plate(turn_deg, trust, gx, gy):
    errors = {"alpha": 2e-4, "gx": gx, "gy": gy}
    result = solve_plate(*two_positions(turn_deg=turn_deg, errors=errors), trust=trust)
    truth = (2e-4, np.radians(abs(turn_deg) - 90), gx - gy)
    assert list(result.values.values())[:3] == pytest.approx(truth, abs=1e-12)
    assert result.clockwise == (turn_deg < 0)
    for name, xy in grid_plate().items():
        assert result.points[name] == pytest.approx(xy, abs=1e-9)
    later = read_on_machine({"P": (700, -250)}, **errors)["P"]
    assert result.correction.apply(np.array([[*later, 33]]))[0] == pytest.approx((700, -250, 33))


def test_trusting_no_scale_reports_gamma_but_leaves_lengths_alone():
    result = solve_plate(*two_positions(), trust=Trust.NONE)
    assert result.values["gamma"] == pytest.approx(6e-5)
    assert result.correction.apply(np.array([100.0, 0.0])) == pytest.approx((100, 0), abs=1e-12)


def test_sigmas_and_significance_hold_over_many_trials():
    rng = np.random.default_rng(1)
    exact = two_positions(errors={"alpha": 2e-5, "gx": 0, "gy": 0})
    trials = [
        solve_plate(*({n: xy + rng.normal(0, 1e-3, 2) for n, xy in p.items()} for p in exact))
        for _ in range(200)
    ]
    for name in trials[0].values:
        claimed = np.sqrt(np.mean([trial.sigmas[name] ** 2 for trial in trials]))
        assert np.std([trial.values[name] for trial in trials]) == pytest.approx(claimed, rel=0.15)
    assert all(trial.p_value("alpha") < 0.05 for trial in trials)
    assert 3 <= sum(trial.p_value("gamma") < 0.05 for trial in trials) <= 20


def test_balls_are_matched_by_name_and_the_axis_ball_can_be_chosen():
    first, second = two_positions()
    del second["B7"]
    result = solve_plate(first, dict(reversed(second.items())), axis_ball="B6")
    assert result.unmatched == ("B7",)
    assert result.points["B6"] == pytest.approx((np.hypot(100, 80), 0), abs=1e-9)


def test_what_cannot_show_the_machine_is_refused():
    first, second = two_positions()
    for positions, cause in [
        (two_positions({"A": (0, 0), "B": (50, 9)}), "at least 3"),
        (two_positions({"A": (0, 0), "B": (50, 50), "C": (90, 90)}), "collinear"),
        (two_positions(turn_deg=180), "180.0 degrees"),
        ((first, {name: xy[::-1] for name, xy in second.items()}), "mirror"),
        ((first, second | {"B3": np.array([np.nan, 0])}), "B3"),
        ((first, second | {"B6": second["B6"] + 9}), "B6 misses"),
    ]:
        with pytest.raises(Refusal, match=cause):
            solve_plate(*positions)
    with pytest.raises(Refusal, match="offsets are off"):
        solve_plate(first, second, offsets=False)
    with pytest.raises(Refusal, match="axis ball"):
        solve_plate(first, second, axis_ball="B1")

import math

import pytest

from processing.inspection import Uncertainty, Verdict, judge
from processing.inspection.checks import combine
from processing.inspection.verdict import coverage_factor, worst


@pytest.mark.parametrize(
    ("value", "expanded", "verdict"),
    [
        (0, 2, "pass"),
        (8, 2, "pass"),
        (8.5, 2, "undecided"),
        (-12, 2, "undecided"),
        (12.5, 2, "fail"),
        (-12.5, 2, "fail"),
        (0, 11, "undecided"),
        (0, None, "undecided"),
        (99, math.nan, "undecided"),
        (math.nan, 1, "undecided"),
    ],
)
def test_the_guard_band_lies_on_both_sides_of_each_limit(value, expanded, verdict):
    assert judge(value, expanded, lower=-10, upper=10) == verdict


def test_the_whole_passes_only_if_every_part_does():
    assert worst([Verdict.PASS, Verdict.PASS]) == "pass"
    assert worst([Verdict.PASS, Verdict.UNDECIDED]) == worst([]) == "undecided"
    assert worst(Verdict) == "fail"


def test_coverage_factors_are_students_at_95_45_percent():
    factors = [coverage_factor(dof) for dof in (1, 2, 5, 10, 50, math.inf, None)]
    assert factors == pytest.approx([13.97, 4.53, 2.65, 2.28, 2.05, 2, 2], abs=0.005)
    assert coverage_factor(0) == math.inf


def test_effective_degrees_of_freedom():
    both = combine(Uncertainty(3, 4), Uncertainty(4))
    assert (both.sigma, both.dof) == pytest.approx((5, 5**4 / (3**4 / 4)))
    assert combine(Uncertainty(0, 4), Uncertainty(0)).expanded == 0

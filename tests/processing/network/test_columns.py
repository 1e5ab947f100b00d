"""Pointings as columns, and the quantiles that spare the import of scipy.special."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from processing.network import Survey, adjust, find_hints
from processing.network.columns import PointingColumns
from processing.network.distributions import chi_squared_exceeded
from tests.processing.network.scenes import altered, room, tunnel


def test_columns_stand_for_pointings_and_a_sound_survey_makes_no_objects():
    survey = room().survey()
    columns = PointingColumns.of(survey.pointings)
    columnar = replace(survey, pointings=columns)
    result = adjust(columnar)
    assert find_hints(columnar, result) == ()
    assert "_objects" not in vars(columns)
    np.testing.assert_array_equal(result.xyz_mm, adjust(survey).xyz_mm)
    assert tuple(columns) == survey.pointings


@pytest.mark.parametrize("dof", [1, 2, 3, 6, 7, 50, 333, 7653, 230_001])
@pytest.mark.parametrize("chance", [1e-12, 1e-4, 0.025, 0.5, 0.975, 0.999999])
def test_chi_squared_quantiles_are_those_of_scipy(chance, dof):
    assert chi_squared_exceeded(chance, dof) == pytest.approx(stats.chi2.isf(chance, dof), rel=1e-6)


def test_a_poor_reading_far_from_other_targets_is_no_reason_to_adjust_again():
    survey = Survey(pointings=tunnel().pointings(reach_mm=21e3, distance=True))
    survey = altered(survey, "S20", "P40", distance_mm=1.0)
    columns = PointingColumns.of(survey.pointings)
    columnar = replace(survey, pointings=columns)
    result = adjust(columnar)
    assert np.abs(result.residuals.w).max() > 10
    assert find_hints(columnar, result) == ()
    assert "_objects" not in vars(columns)

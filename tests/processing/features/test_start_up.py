"""What a fit need not load, and the bounds that spare it scipy.special."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from processing.features import fit
from processing.features.outliers import least_tail_probability

PROGRAM = """
import sys
import daq.job.definitions.plan, daq.job.records, daq.results.inspection.types
assert "scipy" not in sys.modules

import numpy as np
from processing.features import fit
turns = np.arange(12) * np.pi / 6
ring = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns]) * 10
ring += np.random.default_rng(0).normal(0, 0.001, ring.shape)
assert fit("circle", ring).warnings == fit("circle", ring, sigma_mm=0.002).warnings == ()
slow = {f"scipy.{part}" for part in ("optimize", "stats", "spatial", "special")}
assert not slow & sys.modules.keys(), slow & sys.modules.keys()
"""


def test_plans_load_no_scipy_and_a_sound_fit_only_its_linear_algebra():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("dof", [1, 2, 3, 7, 30, 1000, 10**6])
def test_the_screen_never_clears_what_the_exact_test_would_flag(dof):
    t_squared = np.geomspace(1e-2, 1e6, 60)
    bound = np.array([least_tail_probability(each, dof) for each in t_squared])
    for components in (1, 2):
        exact = stats.f.sf(t_squared / components, components, dof)
        assert (bound <= exact * (1 + 1e-9) + 1e-300).all()


def test_with_a_given_sigma_the_screen_is_exact():
    assert least_tail_probability(9.0, None) == pytest.approx(stats.chi2.sf(9.0, 1))


@pytest.mark.parametrize("count", [4, 5, 12, 2000])
@pytest.mark.parametrize("factor", [0.999, 1.001])
def test_the_scatter_warning_begins_at_the_chi_square_limit(count, factor):
    points = np.random.default_rng(count).normal(0, (10, 10, 0.001), (count, 3))
    free = fit("plane", points)
    limit = np.sqrt(stats.chi2.isf(0.001, free.dof) / free.dof)
    given = fit("plane", points, sigma_mm=free.residual_sigma_mm / (limit * factor))
    assert any("more than the given sigma" in each for each in given.warnings) == (factor > 1)

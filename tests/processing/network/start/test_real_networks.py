"""Outside surveys: without any first guess of their own, the start lies close to the optimum."""

import json
from dataclasses import replace

import numpy as np
import pytest

from daq.formats.gama.reader import read_gama
from daq.formats.source import Source
from processing.network import FREE, Datum, adjust
from processing.network.indexing import index_survey
from processing.network.start import approximate
from tests.results.network.references import GAMA_NETWORKS


@pytest.mark.parametrize("name", GAMA_NETWORKS)
def test_gama_networks_need_no_approximate_coordinates(shared_data, name):
    survey = read_gama(Source.from_path(shared_data / "gama" / f"{name}.gkf")).survey
    expected = json.loads((shared_data / "gama" / f"{name}.expected.json").read_text())
    held = tuple(point for point in survey.control if min(point.sigma_mm) < FREE)
    survey = replace(survey, control=held, datum=survey.datum if held else Datum())
    network = index_survey(survey)
    start, result = approximate(network), adjust(survey)
    assert not start.reasons
    assert result.dof == expected["dof"]
    assert result.sigma0 == pytest.approx(expected["sigma0_ratio"], abs=1e-4)
    begun = start.state.xyz_mm[[network.marks.index(mark) for mark in result.marks]]
    reach = [np.linalg.norm(xyz - xyz[0], axis=1) for xyz in (begun, result.xyz_mm)]
    assert abs(reach[0] - reach[1]).max() < 1e-3 * reach[1].max()

import pytest

from processing.network import Survey
from processing.network.indexing import index_survey
from processing.network.start import counting, subnetwork
from processing.network.start.rays import rays_of
from tests.processing.network.start.scenes import Scene


@pytest.mark.parametrize("most_dense", [0, 1000], ids=["sparse", "dense"])
def test_spare_equations_are_counted_and_the_ablest_pair_comes_first(monkeypatch, most_dense):
    monkeypatch.setattr(counting, "_MOST_DENSE", most_dense)
    scene = Scene()
    names, targets = [scene.station(f"S{n}", (1000 * n, 0, 0)) for n in range(4)], scene.targets(9)
    pointings = scene.sights(names[:2], targets) + scene.sights("S2", targets[:6])
    rays = rays_of(index_survey(Survey(pointings=pointings + scene.sights("S3", targets[:4]))))
    found = counting.joinable([subnetwork.of_station(rays, setup) for setup in range(4)])
    # Two stations that read angles need five targets.
    expected = [(0, 1, 9 - 5), (0, 2, 6 - 5), (1, 2, 6 - 5)]
    assert [(p.fixed.setups[0], p.moving.setups[0], p.spare) for p in found] == expected

"""Work that leads nowhere is bounded, and does not keep the sound stations from being found."""

from dataclasses import replace

import pytest

from processing.network.start import assembly, thresholds
from tests.processing.network.start.scenes import Scene, random_layout, started


@pytest.fixture
def joints(monkeypatch):
    """The links of every joint that is attempted."""
    attempted, orient = [], assembly.orient

    def noting(links, *more, **options):
        attempted.append(links)
        return orient(links, *more, **options)

    monkeypatch.setattr(assembly, "orient", noting)
    return attempted


def test_nonsense_is_not_tried_against_every_station(joints, monkeypatch):
    monkeypatch.setattr(thresholds, "ALLOWANCE", 0)
    monkeypatch.setattr(thresholds, "ALLOWANCE_PER_SUBNETWORK", 0)
    scene = Scene(1)
    targets = scene.targets(12)
    names = [scene.station(f"S{n}", scene.random.uniform(-2500, 2500, 3)) for n in range(12)]
    wrong, sound = names[:8], names[8:]
    nonsense = [
        replace(sight, hz_rad=scene.random.uniform(0, 6)) for sight in scene.sights(wrong, targets)
    ]
    found, reasons = started(
        pointings=(*scene.sights(sound, targets), *nonsense), scale_bars=(scene.bar("P1", "P2"),)
    )
    assert set(found) == {*sound, *targets}
    assert all("contradict each other" in reasons[name] for name in wrong)
    assert len(joints) <= thresholds.MOST_DISPUTES * len(wrong) + len(sound)


def test_a_sparse_floor_is_solved_without_following_up_every_rival(joints):
    scene, survey = random_layout(1845)
    found, _ = started(pointings=survey.pointings, scale_bars=survey.scale_bars)
    assert set(scene.rotation) <= set(found)
    assert scene.error_mm(found, fitted=True) < 30
    assert len(joints) < 10

import pytest

from processing.air import Air, group_index, phase_index

# Stone and Zimmerman, NIST's Engineering Metrology Toolbox, Table 1: C, % RH, kPa, nm, index.
NIST = [
    (20, 0, 101.325, 633, 1.000271800),
    (20, 0, 60, 633, 1.000160924),
    (5, 0, 100, 633, 1.000282756),
    (-40, 0, 100, 633, 1.000337580),
    (50, 100, 120, 633, 1.000287924),
    (40, 75, 120, 633, 1.000299418),
    (20, 100, 100, 633, 1.000267394),
    (20, 0, 101.325, 1700, 1.000268479),
]


@pytest.mark.parametrize(("celsius", "humidity", "kpa", "nm", "index"), NIST)
def test_the_phase_index_is_nists(celsius, humidity, kpa, nm, index):
    assert phase_index(Air(celsius, 10 * kpa, humidity), nm) == pytest.approx(index, abs=1e-9)


@pytest.mark.parametrize("nm", [633, 795, 1550])
def test_the_group_index_follows_from_the_phase_indexs_dispersion(nm):
    air = Air(31, 940, 80)
    per_nm = (phase_index(air, nm + 0.1) - phase_index(air, nm - 0.1)) / 0.2
    assert group_index(air, nm) == pytest.approx(phase_index(air, nm) - nm * per_nm, abs=1e-11)

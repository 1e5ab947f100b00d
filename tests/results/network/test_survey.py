from daq.formats.rows import Pointing
from daq.results.network.survey import prepare_survey


def prepared(*instruments):
    return prepare_survey([Pointing("S", "P", 1.0, 1.5, instrument=name) for name in instruments])


def test_an_instrument_named_once_holds_for_its_station():
    result = prepared("T1", None)
    assert (result.survey.setups[0].instrument, result.warnings) == ("T1", ())


def test_two_instruments_under_one_station_name_are_reported():
    [warning] = prepared("T1", "T2", "T1").warnings
    assert "S has pointings of the instruments T1, T2" in warning

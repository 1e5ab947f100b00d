import pytest

from daq.outputs.mirror import service, writer


@pytest.fixture
def share(tmp_path):
    (tmp_path / "share").mkdir()
    return tmp_path / "share"


@pytest.fixture
def job(tmp_path):
    return tmp_path / "job"


@pytest.fixture
def copy(share):
    return share / "cart" / "job"


@pytest.fixture(autouse=True)
def small_and_quick(monkeypatch):
    """In this process a segment holds five notices, and no live results are waited for."""
    monkeypatch.setattr(writer, "SEGMENT_BYTES", 1000)
    monkeypatch.setattr(service, "INSPECTION_S", 0.0)
    monkeypatch.setattr(service, "RETRY_S", 0.02)
    monkeypatch.setattr(service, "FLUSH_RESULTS_S", 0.0)

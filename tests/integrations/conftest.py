import pytest


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    """`RecordTrajectory` and the frameworks' loggers write where they are run."""
    monkeypatch.chdir(tmp_path)

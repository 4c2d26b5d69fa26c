import pytest

from riskgrid.job.reading import history, trades


@pytest.fixture
def in_pieces(monkeypatch):
    """From the call on, even a small file is cut into many pieces."""

    def cut_small():
        monkeypatch.setattr(trades, "PIECE_BYTES", 1000)
        monkeypatch.setattr(history, "PIECE_BYTES", 2**14)
        monkeypatch.setattr(history, "HEIGHT", 8)

    return cut_small

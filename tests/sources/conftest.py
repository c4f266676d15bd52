import pytest

from cisql.sources import _text_tables


@pytest.fixture(params=["small", "large"])
def size(request, monkeypatch):
    """A file is large if it has more rows than are read ahead to choose the types."""
    if request.param == "large":
        monkeypatch.setattr(_text_tables, "HEAD_ROWS", 2)

import pytest

from tests.diagram import helpers


@pytest.fixture
def always(monkeypatch):
    helpers.always(monkeypatch)

import pytest

from tests.support.diagram import helpers


@pytest.fixture
def always(monkeypatch):
    helpers.always(monkeypatch)

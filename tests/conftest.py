"""Settings and fixtures for the whole suite.

`SDOP_PROFILE=thorough` tries many more examples, and new ones on each run. `--slow` adds the data files
that take minutes.
"""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from sdop import _vectors

# No deadlines: a loaded machine must not fail a test. Fixtures that patch limits hold for all examples.
_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=20, derandomize=True, **_COMMON)
settings.register_profile("thorough", max_examples=300, print_blob=True, **_COMMON)
settings.load_profile(os.environ.get("SDOP_PROFILE", "quick"))
# Hypothesis also draws the constants that it finds in whichever local modules are imported, so a test's
# examples would depend on the tests beside it. It has no setting for that, so a test checks this patch.
providers.is_local_module_file = lambda path: False


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also solve the data files that take minutes")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes minutes, and runs only with --slow")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow", False):
        for item in items:
            if item.get_closest_marker("slow"):
                item.add_marker(pytest.mark.skip(reason="slow: run pytest with --slow"))


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("SDOP_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data sets are not in ../shared/data or SDOP_DATA")
    return folder


@pytest.fixture(params=_vectors.LEVELS)
def instruction_set(request):
    try:
        if _vectors.use(request.param) != request.param:
            pytest.skip(f"this processor has no {request.param}")
        yield request.param
    finally:
        _vectors.use(_vectors.DEFAULT)

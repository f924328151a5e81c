import contextlib
import warnings

from hypothesis import HealthCheck, settings

from sdop.files import FileNotice
from sdop.files.containers.source import Source
from sdop.files.tables.elements import ElementTable
from sdop.files.tables.scenarios import read_scenario_table
from sdop.labels import Key

# Each example overwrites the same file, so sharing a fixture between them is harmless.
repeatable = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=150,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)


@contextlib.contextmanager
def notices():
    """Collects the text of each notice, available after the block."""
    texts = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FileNotice)
        yield texts
    texts += [str(warning.message) for warning in caught if warning.category is FileNotice]


def items(path, *, encoding=None, decimal=None, sheet=None):
    """Names, weights and values of a knapsack file."""
    elements = ElementTable(Source(path, encoding), ["weight"], decimal, sheet)
    elements.require_values()
    return elements.names, elements.weights(elements.layout.weights[0]), elements.values


def scenario_table(path, names=None, *, decimal=None, sheet=None):
    return read_scenario_table(Source(path), names and Key.named(names), decimal, sheet)

"""Tours, as a list of edges or a matrix of distances."""

import pytest

from sdop.files import FileError, read_inputs
from tests.files.helpers import notices

EVEN = ",A,B,C\nA,0,1,2\nB,1,0,4\nC,2,4,0\n"
UNDIRECTED = {"A - B": 1, "A - C": 2, "B - C": 4}
DIRECTED = UNDIRECTED | {"B - A": 1, "C - A": 2, "C - B": 4}


def read(path, **options):
    with notices():
        return read_inputs("tour", path, **options)


@pytest.mark.parametrize(
    ("content", "directed", "is_directed", "costs"),
    [
        ("from,to,km\nA,B,1\nA,C,2\nB,C,4", None, False, UNDIRECTED),
        ("from,to,km\nA,B,1\nC,A,2\nB,C,4", True, True, {"A - B": 1, "C - A": 2, "B - C": 4}),
        ("from,to,km\nA,B,1\nA,C,2\nB,C,4\nB,A,1\nC,A,2\nC,B,4", None, True, DIRECTED),
        (EVEN, None, False, UNDIRECTED),
        (",a,b,c,Notes\nA,0,1.00,2,hub\nB,1,0,4e0,\nC,2,4,0,\n", None, False, UNDIRECTED),
        ("A,B,C,City\n0,1,2,A\n1,0,4,B\n2,4,0,C\n", None, False, UNDIRECTED),
        (EVEN, True, True, DIRECTED),
        ("From/To,C,B,A\nA,2,1,-\nB,4,-,\nC,-,,\n", None, False, UNDIRECTED),
        (EVEN.replace("B,1", "B,7"), None, True, DIRECTED | {"B - A": 7}),
        (EVEN.replace("B,1", "B,"), False, False, UNDIRECTED),
        (EVEN.replace("B,1", "B,"), None, True, {k: v for k, v in DIRECTED.items() if k != "B - A"}),
    ],
)
def test_edges_and_their_direction(save, content, directed, is_directed, costs):
    inputs = read(save(content), **({} if directed is None else {"directed": directed}))
    assert dict(zip(inputs.problem.names, inputs.costs.items, strict=True)) == costs
    assert inputs.problem.directed == is_directed
    assert any("directed" in notice for notice in inputs.notices) == (directed is None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (EVEN.replace("B,1", "B,7"), "row 2, column 'B': this differs from the way back"),
        (EVEN + "Total,3,5,6\n", "each place once .* unlike 'Total'"),
        (",A,B,C\nA,0,1,2\nB,0,0,4\nC,0,0,0\n", "row 3, column 'A': half of the distances are 0"),
        (",A,B,C\nA,0,1,\nB,1,0,\nC,,,0\n", "no values for 'C'"),
        ("from,to,cost\n", "no rows"),
    ],
)
def test_faults(save, content, message):
    with pytest.raises(FileError, match=message):
        read(save(content), directed=False)

"""What the compiler does not check of the kernels."""

import re
from pathlib import Path

import pytest

KERNELS = sorted((Path(__file__).parents[2] / "sdop").rglob("*.p[xy][dx]"))
_FUNCTION = re.compile(
    r"^( *)cdef (?!class )[^\n(=]*?(\w+)\([^:]*(?:::[^:]*)*\)([^:()\n]*):\n((?:\1 .*\n|\n)+)", re.MULTILINE
)
_ALLOCATION = r"\.(?:push_back|emplace_back|resize|reserve|assign|insert)\(|\bvector\[.*\]\(|\bnp\.\w+\("


def faults(source):
    """Under `noexcept`, running out of memory is printed and passed over, and the work goes on half done."""
    functions = [match.groups()[1:] for match in _FUNCTION.finditer(source)]
    safe = {name for name, ending, _ in functions if "noexcept" in ending}
    raising = [rf"\b{name}\(" for name, _, _ in functions if name not in safe]
    pattern = "|".join([_ALLOCATION, *raising])
    return [name for name, ending, body in functions if "noexcept" in ending and re.search(pattern, body)]


@pytest.mark.parametrize("path", KERNELS, ids=lambda path: path.name)
def test_nothing_under_noexcept_allocates_or_calls_what_may(path):
    assert not faults(path.read_text())


def test_such_faults_are_seen():
    source = (
        "cdef class Heap(Base):\n"
        "    cdef int add(self, double key) except -1:\n        self.keys.push_back(key)\n\n"
        "    cdef void grow(self, double[::1] keys,\n                   int n) noexcept nogil:\n"
        "        self.keys.resize(n)\n\n"
        "    cdef void fill(self) noexcept:\n        self.add(0.0)\n\n"
        "    cdef void empty(self) noexcept:\n        self.keys.clear()\n"
    )
    assert faults(source) == ["grow", "fill"] and KERNELS

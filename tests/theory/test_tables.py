"""The appendix and Remark 10, through the public interface."""

import pytest

from benchmarks import appendix


@pytest.mark.parametrize(
    ("table", "count", "samples", "tolerance"),
    [
        (appendix.table6, 48, 4096, {"abs": 1e-4}),
        (appendix.table7, 200, 2048, {"rel": 0.01}),
        (appendix.table8, 136, 4096, {"rel": 0.01}),
        (appendix.remark10, 8, 8192, {"abs": 1e-4}),
    ],
)
def test_every_printed_risk(table, count, samples, tolerance):
    cases = table()
    assert sum(len(case.printed) for case in cases) == count
    for case in cases:
        assert case.risks(samples) == pytest.approx(case.printed, **tolerance)


def test_remark_10_tells_its_two_best_plans_apart():
    risks = appendix.remark10()[-1].risks()
    assert list(risks)[:2] == ["S_2", "S_none"]
    assert list(risks.values())[:2] == pytest.approx([0.08082, 0.08089], abs=1e-5)

"""Whether today's answer keeps a stored one."""

import json

from pytest import approx

#: How an answer was reached may change.
_ROUTE = ("method", "theorem", "timings")
#: So may the wording of what is said about a file or a verdict.
_WORDS = ("notices", "warnings", "reason", "summary")
#: Another sample may be drawn from the same seed.
_SAMPLED = ("risk", "interval", "lower_bound", "excess_bound", "mean_gap", "probability_optimal")


def stored(release, name):
    return json.loads((release.STORED / name).read_text(encoding="utf-8"))


def assert_kept(new, old, where="", *, solved=True):
    """Every key is still there with its value; new keys may join. `solved` allows for a new solve."""
    if isinstance(old, dict):
        assert old.keys() <= new.keys(), where
        free = (*_ROUTE, *_WORDS) if solved else ()
        if solved and old.get("exact") is False and "probability_better" in old:  # the command's `spread`
            for key in ("plan", "mean_plan"):
                assert new[key] == approx(old[key], rel=0.05), where
            for key in ("probability_better", "probability_worse"):
                assert new[key] == approx(old[key], abs=0.05), where
            return
        if solved and old.get("exact") is False:
            # Today's risk may be exact, or proved. Two 95% intervals together are some 5 standard errors.
            widths = sum(high - low for low, high in (old["interval"], new["interval"]))
            assert new["risk"] == approx(old["risk"], abs=widths, rel=1e-9), where
            assert new["mean_objective"] == approx(old["mean_objective"], rel=0.02), where
            free += (*_SAMPLED, "sure_gap", "mean_plan_sure_gap", "mean_objective", "exact", "status")
        if "timings" in old:
            assert "total" in new["timings"], where
        if "printed" in old:
            assert set(old["printed"]) <= set(new["printed"]), where
        for key in old.keys() - {*free, "printed"}:
            assert_kept(new[key], old[key], f"{where}/{key}", solved=solved)
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for place, pair in enumerate(zip(new, old, strict=True)):
            assert_kept(*pair, f"{where}/{place}", solved=solved)
    elif isinstance(old, float) and solved:
        assert new == approx(old, rel=2e-6, abs=1e-9), where  # a bound is within `gap` of the risk
    else:
        assert new == old or (new != new and old != old), where

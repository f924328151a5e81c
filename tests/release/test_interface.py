"""Every released name, argument and flag is still there. More may join them."""

import pytest

from tests.release import RELEASES, interface
from tests.release.compare import stored

each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)
#: These now default to None, which means the old default for every input that the release took.
WIDENED = {"2cd4c3d": {"sdop.files.read_problem: directed has another default"}}


def breaks(new, old):
    """Why a call that fits the old arguments, each [name, kind, default], may not mean the same."""
    today = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in today:
            yield f"{name} is gone"
            continue
        new_place, new_kind, new_default = today.pop(name)
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD") or (kind != "KEYWORD_ONLY" and new_place != place):
            yield f"{name} has moved"
        if default not in (None, new_default):
            yield f"{name} has another default"
    for name, (_, kind, default) in today.items():
        if default is None and not kind.startswith("VAR_"):
            yield f"{name} is new and required"


@each_release
def test_names_and_arguments(release):
    today, names = interface.names(release), stored(release, "names.json")
    faults = [f"{name} is gone" for name in names.keys() - today.keys()]
    for name in names.keys() & today.keys():
        new, old = today[name], names[name]
        faults += [f"{name} is no {base}" for base in old.get("bases", []) if base not in new["bases"]]
        if "arguments" in old:
            faults += [f"{name}: {why}" for why in breaks(new["arguments"], old["arguments"])]
    assert set(faults) <= WIDENED.get(release.COMMIT, set())


@pytest.mark.parametrize(
    ("new", "why"),
    [
        ([["a", "POSITIONAL_OR_KEYWORD", "1"], ["b", "KEYWORD_ONLY", None]], ["b is new and required"]),
        ([["b", "POSITIONAL_OR_KEYWORD", "0"], ["a", "POSITIONAL_OR_KEYWORD", "1"]], ["a has moved"]),
        ([["a", "KEYWORD_ONLY", "2"]], ["a has moved", "a has another default"]),
        ([], ["a is gone"]),
        ([["a", "POSITIONAL_OR_KEYWORD", "1"], ["b", "KEYWORD_ONLY", "None"]], []),
    ],
)
def test_what_counts_as_a_break(new, why):
    assert list(breaks(new, [["a", "POSITIONAL_OR_KEYWORD", "1"]])) == why


@each_release
def test_flags(release):
    today, flags = interface.flags(), stored(release, "flags.json")
    for flag, old in flags.items():
        new = today[flag]
        assert new["switch"] == old["switch"], flag
        assert new["repeats"] >= old["repeats"] and new["required"] <= old["required"], flag
        assert old["required"] or new["default"] == old["default"], flag
    commands = {flag.split()[0] for flag in flags}
    added = [flag for flag in today.keys() - flags.keys() if flag.split()[0] in commands]
    assert not [flag for flag in added if today[flag]["required"]]

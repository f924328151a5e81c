"""Wrote `stored/`. To add a case, copy this folder into a built checkout of the release, and run there:

python -m tests.release.write COMMIT
"""

import json
import os
import pickle
import subprocess
import sys
import zipfile
import zlib

import numpy as np
import scipy

from tests.release import RELEASES, asking, interface, v_2cd4c3d

#: Only costs with many tables of quantiles are larger once used, and others hold such a table too.
_MOST_BYTES = 50_000


def save(release, name, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    (release.STORED / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def write_pickles(release):
    # Without anything of sdop's: they show whether another NumPy or SciPy can load what these wrote.
    pickles = {"numpy": pickle.dumps(np.arange(3.0)), "scipy": pickle.dumps(v_2cd4c3d.distributions())}
    answers = {"versions": {"numpy": np.__version__, "scipy": scipy.__version__}}
    for kind, (makers, _) in release.KINDS.items():
        for name, make in makers.items():
            thing = make()
            pickles[f"{kind}/{name}/fresh"] = pickle.dumps(thing)
            answers[f"{kind}/{name}"] = asking.answers(release, f"{kind}/{name}", thing)
            used = pickle.dumps(thing)
            if used != pickles[f"{kind}/{name}/fresh"] and len(zlib.compress(used)) < _MOST_BYTES:
                pickles[f"{kind}/{name}/used"] = used
    with zipfile.ZipFile(release.STORED / "pickles.zip", "w") as archive:
        for name, content in pickles.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    save(release, "answers.json", answers)


def write_outputs(release):
    os.chdir(release.TABLES)
    evaluations = {}
    for name, (problem, options) in release.COMMANDS.items():
        for suffix in ("csv", "json"):
            asking.run(
                "solve", *problem.split(), *options.split(), "--output", release.STORED / f"{name}.{suffix}"
            )
        evaluations[name] = asking.run("evaluate", *problem.split(), "--plan", release.STORED / f"{name}.csv")
    save(release, "evaluations.json", evaluations)


if __name__ == "__main__":
    release = RELEASES[sys.argv[1]]
    if subprocess.run(["git", "diff", "--quiet", release.COMMIT, "--", "sdop"], check=False).returncode:
        raise SystemExit(f"the package here is not that of {release.COMMIT}")
    save(release, "names.json", interface.names(release))
    save(release, "flags.json", interface.flags())
    write_pickles(release)
    write_outputs(release)

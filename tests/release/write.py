"""Wrote `stored/`. To add a case, copy this folder into a checkout of the release, and run there:

python -m tests.release.write
"""

import json
import os
import pickle
import subprocess
import zipfile

import numpy as np
import scipy

from tests.release import COMMIT, STORED, TABLES, cases, interface


def save(name, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    (STORED / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def write_pickles():
    # Without anything of sdop's: they show whether another NumPy or SciPy can load what these wrote.
    pickles = {"numpy": pickle.dumps(np.arange(3.0)), "scipy": pickle.dumps(cases._distributions())}
    answers = {"versions": {"numpy": np.__version__, "scipy": scipy.__version__}}
    for kind, (makers, ask) in cases.KINDS.items():
        for name, make in makers.items():
            thing = make()
            pickles[f"{kind}/{name}/fresh"] = pickle.dumps(thing)
            answers[f"{kind}/{name}"] = ask(name, thing)
            if (used := pickle.dumps(thing)) != pickles[f"{kind}/{name}/fresh"]:
                pickles[f"{kind}/{name}/used"] = used
    with zipfile.ZipFile(STORED / "pickles.zip", "w") as archive:
        for name, content in pickles.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    save("answers.json", answers)


def write_outputs():
    os.chdir(TABLES)
    evaluations = {}
    for name, (problem, options) in cases.COMMANDS.items():
        for suffix in ("csv", "json"):
            cases.run("solve", *problem.split(), *options.split(), "--output", STORED / f"{name}.{suffix}")
        evaluations[name] = cases.run("evaluate", *problem.split(), "--plan", STORED / f"{name}.csv")
    save("evaluations.json", evaluations)


if __name__ == "__main__":
    if subprocess.run(["git", "diff", "--quiet", COMMIT, "--", "sdop"], check=False).returncode:
        raise SystemExit(f"the package here is not that of {COMMIT}")
    save("names.json", interface.names())
    save("flags.json", interface.flags())
    write_pickles()
    write_outputs()

"""What a user meets before any solving: the import, and a checkout that is not built."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]


def loaded_by(statement):
    """The packages outside the standard library that a statement loads, beyond what NumPy does."""
    code = f"import sys, numpy; before = set(sys.modules); {statement}; print(*set(sys.modules) - before)"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True)
    modules = done.stdout.split()
    packages = {name.partition(".")[0] for name in modules} - sys.stdlib_module_names
    # Cython registers its own helpers as top-level modules.
    return {name for name in packages if not name.startswith(("cython_", "_cython_", "_views"))}, modules


def test_the_import_loads_only_numpy_and_the_kernels():
    packages, modules = loaded_by("import sdop")
    assert packages - {"numpy"} == {"sdop"}
    assert "sdop._core" in modules
    assert not {"sdop.files", "sdop.cli", "sdop.report"} & set(modules)


def test_the_command_starts_without_the_heavy_packages():
    packages, _ = loaded_by("import sdop.cli")
    assert not packages & {"scipy", "highspy", "matplotlib", "jinja2", "distributed", "python_calamine"}


@pytest.mark.parametrize("arguments", [["-c", "import sdop"], ["-m", "sdop", "--version"]])
def test_an_unbuilt_checkout_says_what_to_do(tmp_path, arguments):
    shutil.copytree(ROOT / "sdop", tmp_path / "sdop", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    # Without site, an editable install cannot lend its kernels to the copy.
    packages = Path(np.__file__).parents[1]
    done = subprocess.run(
        [sys.executable, "-S", *arguments],
        cwd=tmp_path,
        env={"PYTHONPATH": str(packages)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "kernels are not built" in done.stderr and "make setup" in done.stderr

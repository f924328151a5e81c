"""A copy of a built checkout, in which one fault at a time is planted, compiled and tested."""

import contextlib
import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

_COPIED = ("sdop", "tests", "benchmarks", "docs", "examples", "README.md", "pyproject.toml")
_DIRECTIVES = "language_level=3,boundscheck=False,wraparound=False,cdivision=True,auto_pickle=False"
_SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")
_MOST_SECONDS = 1800


class NoVerdict(Exception):
    """A failed build, an import error, a crash or a hang says nothing of what the tests assert."""


class Scratch:
    def __init__(self, root, folder):
        self.folder, self.package, self.sound = folder, folder / "sdop", set()
        # Without the list of faults, whose own test would notice each of them.
        ignore = shutil.ignore_patterns("__pycache__", "mutants")
        for path in filter(Path.exists, (root / name for name in _COPIED)):
            if path.is_dir():
                shutil.copytree(path, folder / path.name, ignore=ignore)
            else:
                shutil.copy(path, folder)
        self.environment = {**os.environ, "PYTHONPATH": str(folder), "SDOP_DATA": str(folder / "no data")}

    def judge(self, mutant, whole_suite):
        """A verdict, "caught", "SURVIVED" or "UNCLEAR", and the test or the reason behind it."""
        try:
            with self._planted(mutant):
                failed = self._first_failure(*(f"tests/{name}" for name in mutant.likeliest.split()))
                if failed is None and whole_suite:
                    failed = self._first_failure("tests")
            if failed is None:
                return "SURVIVED", ""
            if failed not in self.sound and self._first_failure(failed):
                raise NoVerdict(f"{failed} fails without the fault too")
        except NoVerdict as reason:
            return "UNCLEAR", str(reason)
        self.sound.add(failed)
        return "caught", failed

    @contextlib.contextmanager
    def _planted(self, mutant):
        path = self.package / mutant.file
        text = path.read_text(encoding="utf-8")
        if text.count(mutant.old) != 1:
            raise NoVerdict(f"its text occurs {text.count(mutant.old)} times in {mutant.file}")
        kernels = self._kernels_with(path)
        saved = {each: each.read_bytes() for each in (path, *(k.with_suffix(_SUFFIX) for k in kernels))}
        try:
            _replace(path, text.replace(mutant.old, mutant.new).encode())
            for kernel in kernels:
                self._compile(kernel)
            modules = [self._module(each) for each in kernels or [path]]
            self._check(sys.executable, "-c", f"import {', '.join(modules)}")
            yield
        finally:
            for each, content in saved.items():
                _replace(each, content)

    def _module(self, path):
        return ".".join(path.relative_to(self.folder).with_suffix("").parts)

    def _kernels_with(self, path):
        if path.suffix in (".py", ".pyx"):
            return [path] if path.suffix == ".pyx" else []
        mention = f'"{path.name}"' if path.suffix == ".h" else f"{self._module(path)} cimport"
        kernels = self.package.rglob("*.pyx")
        return [each for each in kernels if each.stem == path.stem or mention in each.read_text("utf-8")]

    def _compile(self, kernel):
        source = self.folder / "mutant.cpp"
        views = min(self.package.rglob(f"*views{_SUFFIX}"))  # Cython's own code, which the kernels share
        shared = f"--shared={self._module(views.with_name(views.name.removesuffix(_SUFFIX)))}"
        self._check(
            sys.executable, "-m", "cython", "--cplus", "-X", _DIRECTIVES, shared, kernel, "-o", source
        )
        folders = {sysconfig.get_paths()["include"], *(each.parent for each in self.package.rglob("*.h"))}
        self._check(
            *shlex.split(sysconfig.get_config_var("LDCXXSHARED")),
            *("-fPIC", "-O0", "-fwrapv", "-w", *(f"-I{folder}" for folder in folders)),
            *(source, "-o", kernel.with_suffix(_SUFFIX)),
        )

    def _first_failure(self, *tests):
        run = self._run(sys.executable, "-m", "pytest", "-xq", "-rf", "--tb=no", "-pno:cacheprovider", *tests)
        if run.returncode == 0:
            return None
        if run.returncode == 1 and (
            failed := re.search(r"^FAILED (.+?)(?: - .*)?$", run.stdout, re.MULTILINE)
        ):
            return failed[1]
        raise NoVerdict(f"pytest ended with {run.returncode}, and no test failed: {run.stdout[-300:]}")

    def _check(self, *command):
        if (run := self._run(*command)).returncode:
            raise NoVerdict(f"it does not build or import: {run.stdout[-600:]}")

    def _run(self, *command):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "check": False}
        try:
            return subprocess.run(
                command, cwd=self.folder, env=self.environment, timeout=_MOST_SECONDS, **options
            )
        except subprocess.TimeoutExpired:
            raise NoVerdict(f"no end after {_MOST_SECONDS} s") from None


def _replace(path, content):
    path.write_bytes(content)
    if path.suffix == ".py":  # byte code is matched by size and second, which two versions may share
        Path(importlib.util.cache_from_source(path)).unlink(missing_ok=True)

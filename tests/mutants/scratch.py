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
import threading
from pathlib import Path

_COPIED = ("sdop", "tests", "benchmarks", "docs", "examples", "README.md", "pyproject.toml", "setup.py")
_DIRECTIVES = (
    "language_level=3,boundscheck=False,initializedcheck=False,wraparound=False,cdivision=True,"
    "auto_pickle=False"
)
_SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")
_SOURCES = (".pyx", ".pxd", ".pxi", ".h")
#: A line by which one of those takes in another, with any list in brackets.
_USE = re.compile(r"^[^#\n]*#?\b(?:cimport|include|extern from)\b\s*(?:\([^)]*|.*)", re.MULTILINE)
_WHOLE_SUITE = ("tests",)
#: Seconds for the whole suite, and for any other command.
_SUITE_SECONDS, _MOST_SECONDS = 3600, 300


class NoVerdict(Exception):
    """A failed build, an import error, a crash or a hang says nothing of what the tests assert."""


class CleanRuns:
    """What each selection of tests does without a fault. It runs once, in whichever copy asks first."""

    def __init__(self):
        self._locks, self._troubles = {}, {}

    def trouble(self, selection, first_failure):
        """Why the selection does not pass, or None."""
        with self._locks.setdefault(selection, threading.Lock()):
            if selection not in self._troubles:
                try:
                    failed = first_failure(selection)
                    self._troubles[selection] = failed and f"{failed} fails"
                except NoVerdict as reason:
                    self._troubles[selection] = str(reason)
            return self._troubles[selection]


class Scratch:
    def __init__(self, root, folder, clean_runs):
        self.folder, self.package, self.clean_runs = folder, folder / "sdop", clean_runs
        # Without the list of faults, whose own test would notice each of them.
        ignore = shutil.ignore_patterns("__pycache__", "mutants")
        folder.mkdir()
        for path in filter(Path.exists, (root / name for name in _COPIED)):
            if path.is_dir():
                shutil.copytree(path, folder / path.name, ignore=ignore)
            else:
                shutil.copy(path, folder)
        self.environment = {
            **os.environ,
            "PYTHONPATH": str(folder),
            "PYTHONDONTWRITEBYTECODE": "",
            "SDOP_DATA": str(folder / "no data"),
            "SDOP_PROFILE": "quick",  # the same examples with the fault and without
            "OPENBLAS_NUM_THREADS": "1",  # other copies are at work too
        }

    def judge(self, mutant, whole_suite):
        """A verdict, "caught", "SURVIVED" or "UNCLEAR", and the test or the reason behind it.

        A fault is caught if a selection of tests fails with it, and that very selection passes without it.
        """
        selection = tuple(f"tests/{name}" for name in mutant.likeliest.split())
        try:
            with self._planted(mutant):
                failed = self._first_failure(selection)
                if failed is None and whole_suite:
                    failed = self._first_failure(selection := _WHOLE_SUITE)
        except NoVerdict as reason:
            return "UNCLEAR", str(reason)
        if failed is None:
            return "SURVIVED", ""
        if trouble := self.clean_runs.trouble(selection, self._first_failure):
            return "UNCLEAR", f"without the fault, {trouble}"
        return "caught", failed + ", which is not among its likeliest" * (selection == _WHOLE_SUITE)

    @contextlib.contextmanager
    def _planted(self, mutant):
        path = self.package / mutant.file
        text = path.read_text(encoding="utf-8")
        if text.count(mutant.old) != 1:
            raise NoVerdict(f"its text occurs {text.count(mutant.old)} times in {mutant.file}")
        kernels = kernels_with(path, self.package)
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
        return ".".join(path.relative_to(self.folder).with_suffix("").parts).removesuffix(".__init__")

    def _compile(self, kernel):
        source = self.folder / "mutant.cpp"
        views = min(self.package.rglob(f"*views{_SUFFIX}"))  # Cython's own code, which the kernels share
        shared = f"--shared={self._module(views.with_name(views.name.removesuffix(_SUFFIX)))}"
        self._check(
            sys.executable, "-m", "cython", "--cplus", "-X", _DIRECTIVES, shared, kernel, "-o", source
        )
        above = {each for header in self.package.rglob("*.h") for each in header.parents}
        folders = [kernel.parent, *sorted(each for each in above if each.is_relative_to(self.folder))]
        self._check(
            *shlex.split(sysconfig.get_config_var("LDCXXSHARED")),
            *("-fPIC", "-O0", "-fwrapv", "-DNDEBUG", "-w"),
            *(f"-I{folder}" for folder in (*folders, sysconfig.get_paths()["include"])),
            *(source, "-o", kernel.with_suffix(_SUFFIX)),
        )

    def _first_failure(self, selection):
        command = (sys.executable, "-m", "pytest", "-xq", "-rf", "--tb=no", "-pno:cacheprovider", *selection)
        run = self._run(command, _SUITE_SECONDS if selection == _WHOLE_SUITE else _MOST_SECONDS)
        if run.returncode == 0:
            return None
        if run.returncode == 1 and (
            failed := re.search(r"^FAILED (.+?)(?: - .*)?$", run.stdout, re.MULTILINE)
        ):
            return failed[1]
        raise NoVerdict(f"pytest ended with {run.returncode}, and no test failed: {run.stdout[-300:]}")

    def _check(self, *command):
        if (run := self._run(command, _MOST_SECONDS)).returncode:
            raise NoVerdict(f"it does not build or import: {run.stdout[-600:]}")

    def _run(self, command, seconds):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "check": False}
        try:
            return subprocess.run(command, cwd=self.folder, env=self.environment, timeout=seconds, **options)
        except subprocess.TimeoutExpired:
            raise NoVerdict(f"no end after {seconds} s") from None


def kernels_with(path, package):
    """The .pyx files into which this file is compiled. One that uses a namesake of it counts too."""
    sources = [each for each in package.rglob("*") if each.suffix in _SOURCES]
    uses = {each: re.findall(r"\w+", " ".join(_USE.findall(each.read_text("utf-8")))) for each in sources}
    reached = [path] if path.suffix in _SOURCES else []
    for used in reached:
        if used.suffix != ".pyx":
            own = used.with_suffix(".pyx") if used.suffix == ".pxd" else None
            reached += [
                each for each in sources if each not in reached and (each == own or used.stem in uses[each])
            ]
    return sorted(each for each in reached if each.suffix == ".pyx")


def _replace(path, content):
    path.write_bytes(content)
    if path.suffix == ".py":  # byte code is matched by size and second, which two versions may share
        Path(importlib.util.cache_from_source(path)).unlink(missing_ok=True)

"""Runs the examples in the README and the manual: each page in order, in a folder of its own."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(?:\$ )?(?:\.venv/bin/)?sdop (.*)", re.MULTILINE)


def script_of(text):
    """A page as one Python program, whose line numbers are the page's."""
    lines = [""] * (text.count("\n") + 1)
    for block in FENCE.finditer(text):
        indent, language, code = block.groups()
        first = text.count("\n", 0, block.start(3))
        code = re.sub(rf"^{indent}", "", code, flags=re.MULTILINE)
        if language == "python":
            lines[first : first + code.count("\n")] = code.splitlines()
        elif language in ("sh", "console"):
            command = f"{shlex.quote(sys.executable)} -m sdop "
            calls = [
                f"__import__('subprocess').run({command + arguments!r}, shell=True, check=True)"
                for arguments in COMMAND.findall(code.replace("\\\n", " "))
            ]
            lines[first : first + len(calls)] = calls
    return "\n".join(lines)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def test_a_page_becomes_a_script_with_its_line_numbers():
    page = (
        "Text\n```python\na = 1\n```\n```console\n$ .venv/bin/sdop one \\\n two\nmake run\n```\n```\nb\n```\n"
    )
    lines = script_of(page).split("\n")
    assert [number for number, line in enumerate(lines, 1) if line] == [3, 6]
    assert lines[2] == "a = 1" and "-m sdop one   two" in lines[5]


@pytest.mark.parametrize("page", [p for p in PAGES if script_of(p.read_text("utf-8")).strip()], ids=name_of)
def test_the_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    # A real file, so that a process pool can import what the page defines.
    script = tmp_path / f"page_{page.stem}.py"
    script.write_text(script_of(page.read_text("utf-8")), "utf-8")
    done = subprocess.run(
        [sys.executable, script],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT), "MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text("utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []

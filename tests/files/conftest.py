"""Fixtures for the readers. Every table written by these tests is invented."""

import os
import warnings
from pathlib import Path

import pytest

from sdop.files import FileNotice


@pytest.fixture(autouse=True)
def unexpected_notices_fail():
    with warnings.catch_warnings():
        warnings.simplefilter("error", FileNotice)
        yield


@pytest.fixture
def save(tmp_path):
    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def save_workbook(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    pytest.importorskip("python_calamine")

    def save_workbook(name="book.xlsx", **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / name)
        return tmp_path / name

    return save_workbook


@pytest.fixture
def data():
    folder = Path(os.environ.get("SDOP_DATA", Path(__file__).parents[3] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data sets are not in ../shared/data or SDOP_DATA")
    return folder

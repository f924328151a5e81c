import errno
import os

import pytest

from sdop.files import FileError
from sdop.files.containers.atomic import write_atomically


def test_a_failed_write_leaves_the_old_file_and_nothing_else(save, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left")

    path = save("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(FileError, match="cannot be written: No space left"):
        write_atomically(path, "new")
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs links and permissions")
def test_links_and_permissions_are_kept(save):
    path = save("old")
    path.chmod(0o600)
    link = path.with_name("link")
    link.symlink_to(path)
    write_atomically(link, "né")
    assert (path.read_bytes(), path.stat().st_mode & 0o777, link.is_symlink()) == ("né".encode(), 0o600, True)


@pytest.mark.parametrize("name", ["absent/plan.csv", "."])
def test_an_impossible_place(tmp_path, name):
    with pytest.raises(FileError, match="cannot be written"):
        write_atomically(tmp_path / name, "new")

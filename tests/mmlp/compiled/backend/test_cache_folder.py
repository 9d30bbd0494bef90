"""Which of the cache's folders are read, and which is written."""

import errno
import os
import pwd
from unittest import mock

import pytest

from mmlp._compiled.backend import cache_folder
from mmlp._compiled.backend.cache_folder import CacheFolders
from mmlp._compiled.decorators import KERNELS


@pytest.fixture
def unusable(tmp_path):
    """A folder that not even root can create, because its parent is a file."""
    (tmp_path / "file").touch()
    return tmp_path / "file" / "folder"


def test_what_one_user_gathers_for_all_is_found_by_another(tmp_path):
    package = tmp_path / "package"
    builder = CacheFolders(None, [tmp_path / "root", package])
    builder.write("earlier", b"1")
    assert not package.exists()
    folder = builder.write_for_all_users()
    builder.write("later", b"2")
    builder.gather(folder)

    service = CacheFolders(None, [tmp_path / "home", package])
    assert [service.read(name) for name in ("earlier", "later", "other")] == [b"1", b"2", None]


def test_a_chosen_folder_hides_the_others_only_if_it_is_writable(tmp_path, unusable):
    usual = [tmp_path / "home"]
    CacheFolders(None, usual).write("kernel", b"1")
    assert CacheFolders(tmp_path / "chosen", usual).read("kernel") is None
    assert CacheFolders(unusable, usual).read("kernel") == b"1"


def test_a_damaged_copy_gives_way_to_a_whole_one(tmp_path):
    folders = [tmp_path / "first", tmp_path / "second"]
    for folder in folders:
        CacheFolders(folder, []).write("kernel", b"1")
    (folders[0] / "kernel").write_bytes(b"damaged")
    assert CacheFolders(None, folders).read("kernel") == b"1"


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_is_made_where_no_lock_can_be_had(code, tmp_path):
    folders = CacheFolders(tmp_path, [])
    with mock.patch("fcntl.flock", side_effect=OSError(code, "no locks")), folders.locked("kernel"):
        folders.write("kernel", b"1")
    assert folders.read("kernel") == b"1"


def test_two_releases_without_source_files_share_no_folder(monkeypatch):
    monkeypatch.setattr(cache_folder, "source_digest", lambda: "of no files")
    folders = cache_folder._find_folders()._folders
    monkeypatch.setattr(cache_folder, "__version__", "99.0")
    assert not set(folders) & set(cache_folder._find_folders()._folders)


def test_no_two_kernels_share_the_name_of_their_files():
    names = [(kernel.py_func.__module__, kernel.py_func.__name__) for kernel in KERNELS]
    ours = [(module, name) for module, name in names if module.startswith("mmlp.")]
    assert len(set(ours)) == len(ours) > 30


def test_gathering_reports_a_write_that_failed(tmp_path, unusable):
    folders = CacheFolders(unusable, [tmp_path / "home"])
    folder = folders.write_for_all_users()
    folders.write("kernel", b"1")
    with pytest.raises(OSError, match="kernel could not be written"):
        folders.gather(folder)


def test_a_user_without_a_home_gets_no_folder_named_tilde(tmp_path, monkeypatch):
    def no_such_user(user):
        raise KeyError(user)

    for name in ("HOME", "XDG_CACHE_HOME", "MMLP_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(pwd, "getpwuid", no_such_user)
    monkeypatch.setattr(cache_folder, "_PACKAGE", tmp_path / "package")
    monkeypatch.chdir(tmp_path)
    assert cache_folder._find_folders().writable is not None
    assert "~" not in os.listdir()

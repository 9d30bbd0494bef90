"""Empty and foreign files give our own errors."""

import pytest

import mmlp
from tests.mmlp.reading.samples import FILES


def test_a_folder_an_empty_file_and_a_wrong_option_are_refused(read, tmp_path):
    with pytest.raises(mmlp.InputError, match="directory"):
        mmlp.read_network(tmp_path)
    for name in FILES:
        with pytest.raises(mmlp.InputError, match=f"{name}: it is empty"):
            read(name, "")
    with pytest.raises(mmlp.InputError, match="flow does not apply"):
        read("a.json", FILES["a.json"][0], flow="flows.tntp")


@pytest.mark.parametrize(
    "content",
    [
        b"%PDF-1.4 x",
        b"\x89PNG\0\1" * 50,
        b"digraph {\n a -> b\n}",
        b"<html></html>",
        b"nodes:\n- a\n",
    ],
)
def test_another_format_is_told_which_we_read(read, content):
    with pytest.raises(mmlp.InputError, match=r"JSON Lines.*GraphML"):
        read("file", content, "a", "b")

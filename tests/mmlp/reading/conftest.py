import pytest

import mmlp


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Return a function that saves text or bytes under a file name, and reads that file."""
    folder = tmp_path_factory.mktemp("files")

    def read(name, content, *ends, **options):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return mmlp.read_network(folder / name, *ends, **options)

    return read

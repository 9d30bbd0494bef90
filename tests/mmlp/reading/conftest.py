import pytest

import mmlp


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Reads text or bytes as a file with the given name."""
    folder = tmp_path_factory.mktemp("files")

    def read(name, content, *ends, **options):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return mmlp.read_network(folder / name, *ends, **options)

    return read

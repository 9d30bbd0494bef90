from sweeps._storage.format.manifest import read_manifest  # noqa: F401  # SHIM
from sweeps._storage.writing.provenance import add_to_manifest  # noqa: F401  # SHIM

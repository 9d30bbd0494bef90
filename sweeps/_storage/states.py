from sweeps._storage.format.states import Checkpoint, decode_state, encode_state  # noqa: F401  # SHIM

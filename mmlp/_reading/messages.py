"""Wording that several errors and notes share."""

from collections.abc import Sequence

OTHER_SHAPES = (
    "For any other shape, make a pandas DataFrame with the columns source, target and time, and "
    'pass it to mmlp.read_network: see "Other shapes" in docs/networks.md'
)
SUPPORTED_FORMATS = (
    "mmlp reads tables as CSV, TSV, Markdown, edge lists, matrices, JSON Lines, JSON, Parquet or "
    f"xlsx, and graphs as node-link JSON, GML, GraphML or TNTP, each also gzipped. {OTHER_SHAPES}"
)

_MAX_LISTED = 6  # About a line of text.


def some_of(items: Sequence[object]) -> str:
    """Join the first few items for a message, and say so if there are more."""
    listed = ", ".join(map(str, items[:_MAX_LISTED]))
    return f"{listed}, and more" if len(items) > _MAX_LISTED else listed

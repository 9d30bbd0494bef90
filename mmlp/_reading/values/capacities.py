"""Remarks on capacities. mmlp counts paths, but a file's "capacity" is often a rate."""

from collections.abc import Sequence

from mmlp._reading.options import ReadOptions

RATE_HINT = "; if it is a rate, give --capacities, or --capacity-column none"

# Few links are meant to carry 100 paths, and many carry 100 Mbit/s. Only a note depends on this.
_SMALLEST_LIKELY_RATE = 100


def describe_capacities(name: str, capacities: Sequence[int], options: ReadOptions) -> list[str]:
    """Return a note if the capacities in the column or attribute ``name`` look like rates."""
    if options.capacities_replaced or max(capacities, default=0) < _SMALLEST_LIKELY_RATE:
        return []
    return [
        f"{name!r} goes up to {max(capacities):,}, which looks like a rate, but is taken as the "
        "number of paths that a link can carry. --capacities sets that instead."
    ]

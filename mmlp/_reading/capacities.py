"""What a file's capacities mean: paths that a link can carry, which a rate is not."""

from collections.abc import Sequence

from mmlp._reading.parsed import Options

_LEAST_RATE = 100
RATE_HINT = "; if it is a rate, give --capacities, or --capacity-column none"


def describe_capacities(name: str | None, capacities: Sequence[int], options: Options) -> list[str]:
    if name is None or options.capacities_replaced or max(capacities, default=0) < _LEAST_RATE:
        return []
    return [
        f"{name!r} goes up to {max(capacities):,}, which looks like a rate, but is taken as the "
        "number of paths that a link can carry. --capacities sets that instead."
    ]

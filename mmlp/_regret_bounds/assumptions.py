"""What all bounds on regret assume: bounded times, and the expected longest time as the cost."""

from mmlp._model.errors import InputError
from mmlp._model.laws import Discrete
from mmlp._model.laws_continuous import Uniform
from mmlp._model.network import Network
from mmlp._model.objective import check_objective


def checked_time_range(network: Network) -> float:
    """Return the network's ``max_time``, or raise InputError if some edge can take longer."""
    max_time = network.without_laws().max_time
    assert max_time is not None
    for index, edge in enumerate(network.edges):
        if edge.law is None:
            continue
        if not isinstance(edge.law, Discrete | Uniform) or edge.law.quantile(1.0) > max_time:
            raise InputError(
                f"the bounds need times of at most {max_time:g}, and "
                f"{network.describe_edge(index)} can take longer"
            )
    return max_time


def refuse_other_objectives(k: int, spare: int, deadline: float | None) -> None:
    """Raise InputError if there is a spare or a deadline."""
    if given := check_objective(k, spare, deadline).keywords():
        raise InputError(f"the bounds on regret do not cover a {' or a '.join(given)}")

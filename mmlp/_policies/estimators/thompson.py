"""Thompson sampling: in each round, play as if a random draw of each edge's law were true.

The law is drawn from a Dirichlet distribution over the edge's counts, so it varies less as the
counts grow. Such a draw only reweights the times that were seen, and an edge with an unlucky start
would never be tried again. So a prior count is added at time 0, the best possible time, as in the
non-parametric Thompson sampling of Riou and Honda (2020). An unseen edge takes no time.
"""

from mmlp._compiled.decorators import inlined
from mmlp._compiled.rng.gamma_batch import GammaBatch, new_gamma_batch
from mmlp._graphs.graph import EdgeList
from mmlp._oracles.estimates import Estimates
from mmlp._policies.estimators.base import Estimator
from mmlp._policies.estimators.dirichlet import draw_weights, normalise
from mmlp._policies.observations.counts import Observations


class Thompson(Estimator):
    """The estimator of the ``thompson`` policy.

    Attributes
    ----------
    prior : float
        The count that is added at time 0.
    gammas : GammaBatch
        Holds one round's gamma variates, at most one for each cell.
    """

    prior: float
    gammas: GammaBatch


def new_thompson(edge_list: EdgeList, cells: int, prior: float) -> Thompson:
    return Thompson(prior=prior, gammas=new_gamma_batch(cells))


@inlined
def estimate_thompson(
    thompson: Thompson,
    observations: Observations,
    round_number: int,
    key: int,
    estimates: Estimates,
) -> None:
    draw_weights(observations, thompson.prior, key, thompson.gammas, estimates.cdf_table.cdf)
    normalise(estimates.cdf_table.cdf)

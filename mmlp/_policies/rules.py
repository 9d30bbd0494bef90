"""How each built-in policy turns observations into estimates for its oracle."""

import math
from collections.abc import Mapping
from typing import Any

from mmlp._compiled.decorators import dispatch_on_first, inlined, kernel
from mmlp._compiled.rng.gamma_batch import GammaBatch, new_gamma_batch
from mmlp._compiled.rng.scalar import uniform
from mmlp._compiled.simd.lanes import LANES, broadcast, load, maximum, minimum, square_root, store
from mmlp._compiled.structs import Struct
from mmlp._graphs.graph import EdgeList, has_cycle
from mmlp._model.arrays import Floats, float_zeros
from mmlp._oracles.dispatch import Estimates
from mmlp._policies.kl import SCRATCH_TABLES, raise_cdfs_by_kl
from mmlp._policies.observations import Observations, observe
from mmlp._policies.pooled import Pool, estimate_pooled, new_pool
from mmlp._policies.recency import follow
from mmlp._policies.sampling import draw_weights, normalise

RAISED_CDF, KL_CDF, SAMPLED_CDF, LOWERED_MEAN, POOLED_CDF, RECENT_CDF = range(6)


class Rule(Struct):
    """For the policies that draw no laws. Only the kinds of rule in use are compiled."""

    kind: int
    scale: float  # Of the confidence radius or level.
    epsilon: float  # The chance of a random set is epsilon * round ** -decay.
    decay: float
    least_length: float
    scratch: Floats  # Tables of the CDFs' shape, for KL_CDF.


class Thompson(Struct):
    prior: float  # A count at time 0.
    gammas: GammaBatch


AnyRule = Rule | Thompson | Pool


def new_rule(kind: int, parameters: Mapping[str, Any], edge_list: EdgeList, cells: int) -> AnyRule:
    """``cells`` is the size of the table of CDFs."""
    if kind in (POOLED_CDF, RECENT_CDF):
        return new_pool(edge_list, cells, adapts=kind == RECENT_CDF)
    if kind == SAMPLED_CDF:
        return Thompson(parameters["prior"], new_gamma_batch(cells))
    return Rule(
        kind,
        scale=parameters.get("scale", 0.0),
        epsilon=parameters.get("epsilon", 0.0),
        decay=parameters.get("decay", 0.0),
        least_length=0.0 if has_cycle(edge_list) else -math.inf,
        scratch=float_zeros(SCRATCH_TABLES, cells * (kind == KL_CDF)),
    )


@inlined
def _raise_cdfs(observations: Observations, scale: float, log_round: float, cdf: Floats) -> None:
    """SDCB: the empirical CDF plus sqrt(3 ln n / 2T), capped at 1. An unseen edge takes no time."""
    for edge in range(0, len(observations.seen), LANES):
        seen = load(observations.seen, edge)
        share = 1.0 / maximum(seen, 1.0)
        radius = maximum(square_root(share * (1.5 * log_round)) * scale, 1.0 - seen)
        count = broadcast(0.0)
        for x in range(len(cdf) - 1):
            count += load(observations.counts[x], edge)
            store(cdf[x], edge, minimum(count * share + radius, 1.0))


@inlined
def _lower_means(observations: Observations, rule: Rule, log_round: float, lengths: Floats) -> None:
    """CLCB: the mean less SDCB's radius times the range. An unseen edge counts as one time of 0."""
    reach = rule.scale * observations.top
    for edge in range(0, len(lengths), LANES):
        share = 1.0 / maximum(load(observations.seen, edge), 1.0)
        length = (
            load(observations.totals, edge) * share - square_root(share * (1.5 * log_round)) * reach
        )
        store(lengths, edge, maximum(length, rule.least_length))


def _by_rule(rule: Any, observations: Any, n: Any, key: Any, out: Any) -> None:
    log_round = math.log(n)
    if rule.kind == LOWERED_MEAN:
        _lower_means(observations, rule, log_round, out.lengths)
    elif rule.kind == KL_CDF:
        raise_cdfs_by_kl(observations, rule.scale * log_round, rule.scratch, out.cdf_table.cdf)
    elif rule.epsilon and uniform(key, 0) < rule.epsilon * n**-rule.decay:
        for cell in range(
            0, out.cdf_table.cdf.size, LANES
        ):  # All sets tie, so the oracle draws one.
            store(out.cdf_table.cdf, cell, broadcast(1.0))
    else:
        _raise_cdfs(observations, rule.scale, log_round, out.cdf_table.cdf)


def _by_draw(rule: Any, observations: Any, n: Any, key: Any, out: Any) -> None:
    draw_weights(observations, rule.prior, key, rule.gammas, out.cdf_table.cdf)
    normalise(out.cdf_table.cdf)


def _by_pool(rule: Any, observations: Any, n: Any, key: Any, out: Any) -> None:
    estimate_pooled(rule, observations, n, key, out.cdf_table)


@dispatch_on_first({Rule: _by_rule, Thompson: _by_draw, Pool: _by_pool})
def _apply(rule: AnyRule, observations: Observations, n: int, key: int, out: Estimates) -> None:
    raise NotImplementedError


@kernel
def estimate(rule: AnyRule, observations: Observations, n: int, key: int, out: Estimates) -> None:
    """The estimates for round n, counted from 1."""
    _apply(rule, observations, n, key, out)


def _count(rule: Any, observations: Any, n: Any, edge: Any, time: Any) -> None:
    observe(observations, edge, time)


def _count_or_follow(rule: Any, observations: Any, n: Any, edge: Any, time: Any) -> None:
    if rule.adapts:
        follow(rule.recency, observations, n, edge, time)
    else:
        observe(observations, edge, time)


@dispatch_on_first({Rule: _count, Thompson: _count, Pool: _count_or_follow})
def learn(rule: AnyRule, observations: Observations, n: int, edge: int, time: float) -> None:
    """Take in a time that was measured in round n."""
    raise NotImplementedError

"""How each built-in policy turns observations into estimates for its oracle."""

import math

from .._compiled.decorators import helper, inlined
from .._compiled.lanes import LANES, load, maximum, minimum, root, splat, store
from .._compiled.random import derive, gamma, uniform
from .._compiled.structs import Struct
from .._model.arrays import Floats
from .._oracles.online import Estimates
from .observations import Observations

RAISED_CDF, KL_CDF, SAMPLED_CDF, LOWERED_MEAN = range(4)
_NEWTON_STEPS = 40


class Rule(Struct):
    kind: int
    scale: float  # Of the confidence radius or level; for SAMPLED_CDF, the prior count.
    epsilon: float  # The chance of a random set is epsilon * round ** -decay.
    decay: float
    least_length: float


@inlined
def _raise_cdfs(observations: Observations, scale: float, log_round: float, cdf: Floats) -> None:
    """SDCB: the empirical CDF plus sqrt(3 ln n / 2T), capped at 1. An unseen edge takes no time."""
    for edge in range(0, len(observations.seen), LANES):
        seen = load(observations.seen, edge)
        share = 1.0 / maximum(seen, 1.0)
        radius = maximum(root(share * (1.5 * log_round)) * scale, 1.0 - seen)
        count = splat(0.0)
        for x in range(len(cdf) - 1):
            count += load(observations.counts[x], edge)
            store(cdf[x], edge, minimum(count * share + radius, 1.0))


@inlined
def _lower_means(observations: Observations, rule: Rule, log_round: float, lengths: Floats) -> None:
    """CLCB: the mean less SDCB's radius times the range. An unseen edge counts as one time of 0."""
    reach = rule.scale * observations.top
    for edge in range(0, len(lengths), LANES):
        share = 1.0 / maximum(load(observations.seen, edge), 1.0)
        length = load(observations.totals, edge) * share - root(share * (1.5 * log_round)) * reach
        store(lengths, edge, maximum(length, rule.least_length))


@helper
def kl_upper_bound(p: float, level: float) -> float:
    """The largest q with KL(Bernoulli(p), Bernoulli(q)) <= level."""
    if p >= 1 - 1e-12 or level <= 0:
        return min(p, 1.0)
    if p <= 0:
        return -math.expm1(-level)
    rest = 1 - p
    # Both starts lie above the root. From there Newton's method descends, as KL is convex in q.
    q = p + level * rest + math.sqrt(level * rest * (level * rest + 2 * p))
    if q > p + rest / 2:
        q = min(q, 1 - rest * math.exp((p * math.log(p) - level) / rest))
    for _ in range(_NEWTON_STEPS if p < q < 1 else 0):
        excess = p * math.log(p / q) + rest * math.log(rest / (1 - q)) - level
        move = excess * q * (1 - q) / (q - p)
        q -= move
        if move < 1e-5 * min(q - p, 1 - q) + 1e-15:  # What is left is about that share squared.
            break
    return q


@helper
def _raise_cdfs_by_kl(observations: Observations, level: float, cdf: Floats) -> None:
    for edge, seen in enumerate(observations.seen):
        count, bound = 0.0, 0.0 if seen else 1.0
        for x in range(len(cdf) - 1):
            count += observations.counts[x, edge]
            if seen and (x == 0 or observations.counts[x, edge]):
                bound = max(bound, kl_upper_bound(count / seen, level / seen))
            cdf[x, edge] = bound


@helper
def _sample_cdfs(observations: Observations, prior: float, key: int, cdf: Floats) -> None:
    """Thompson: a Dirichlet draw over the counts, with ``prior`` more at time 0."""
    for edge, seen in enumerate(observations.seen):
        total, edge_key = 0.0, derive(key, edge)
        for x in range(len(cdf) if seen else 0):
            count = observations.counts[x, edge] + prior * (x == 0)
            total += gamma(edge_key, x, count) if count else 0.0
            cdf[x, edge] = total
        for x in range(len(cdf)):
            cdf[x, edge] = cdf[x, edge] / total if total else 1.0


@inlined
def estimate(rule: Rule, observations: Observations, n: int, key: int, out: Estimates) -> None:
    """The estimates for round n, counted from 1."""
    log_round = math.log(n)
    if rule.kind == LOWERED_MEAN:
        _lower_means(observations, rule, log_round, out.lengths)
    elif rule.kind == KL_CDF:
        _raise_cdfs_by_kl(observations, rule.scale * log_round, out.rows.cdf)
    elif rule.kind == SAMPLED_CDF:
        _sample_cdfs(observations, rule.scale, key, out.rows.cdf)
    elif rule.epsilon and uniform(key, 0) < rule.epsilon * n**-rule.decay:
        for cell in range(0, out.rows.cdf.size, LANES):  # All sets tie, so the oracle draws one.
            store(out.rows.cdf, cell, splat(1.0))
    else:
        _raise_cdfs(observations, rule.scale, log_round, out.rows.cdf)

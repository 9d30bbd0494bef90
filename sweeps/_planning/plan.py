"""From a spec to its runs. All that can be checked without Ray is checked here."""

import contextlib
import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import mmlp
from mmlp.frontend import changes_to, parse_capacity
from sweeps._planning.option_values import check_run_count
from sweeps._planning.plugins.code import PluginCode
from sweeps._planning.policies import IdentifiedPolicy, identify_policy
from sweeps._planning.run_list import RunList
from sweeps._planning.runs import (
    FIRST_REVISION,
    PlannedRun,
    PolicyIdentity,
    RunInputs,
    Setting,
    make_run_id,
)
from sweeps._planning.settings import list_objectives, list_settings
from sweeps._planning.spec import Spec, naming_block

# From this size on, each release so far affects all grids alike. So it stands in for larger ones,
# which would be slow to draw. A test compares it with a larger grid.
_STAND_IN_GRID_SIZE = 26

# A limit is checked on the first of so many seeds on whose network k paths fit. If there is none,
# planning refuses nothing, and each run finds out for itself.
_SEEDS_TRIED = 5


class ReleaseChanges:
    """Which releases of mmlp have changed the results of each policy on each setting.

    Seeds, capacities, conditions and the value of a deadline never decide whether a change affects
    a run. So mmlp is asked once for each network, k, kind of objective and policy.
    """

    def __init__(self, settings: list[Setting], inputs: RunInputs) -> None:
        self._changes: dict[tuple[object, ...], dict[str, dict[int, str]]] = {}
        for setting in settings:
            key = self._key(setting)
            if key in self._changes:
                continue
            if setting.size is None:
                network = inputs.networks[setting.network_id]
            else:
                size = min(setting.size, _STAND_IN_GRID_SIZE)
                network = mmlp.grid(size, **setting.grid_parameters)
            self._changes[key] = {
                code_id: changes_to(
                    network, policy, setting.k, spare=setting.spare, deadline=setting.deadline
                )
                for code_id, policy in inputs.policies.items()
            }

    @staticmethod
    def _key(setting: Setting) -> tuple[object, ...]:
        has_deadline = setting.deadline is not None
        return setting.network_id, setting.size, setting.k, setting.spare, has_deadline

    def reasons(self, setting: Setting, identity: PolicyIdentity) -> dict[int, str]:
        """Return why such runs have changed, by ascending revision."""
        return self._changes[self._key(setting)][identity.code_id]


class Block(NamedTuple):
    """Settings and policies whose every combination is run, with each seed of ``spec``.

    A spec without ``[[block]]`` tables is a single block.
    """

    spec: Spec
    settings: list[Setting]
    policies: list[IdentifiedPolicy]


class Plan(NamedTuple):
    """All runs of a spec, and what it takes to do them.

    Attributes
    ----------
    spec : Spec
        What was asked for.
    runs : RunList
        The runs, with distinct ids. They are ordered by seed, so that an unfinished sweep covers
        all settings evenly.
    inputs : RunInputs
        The networks and policies that the runs refer to.
    plugins : PluginCode
        The code that workers need for users' policies.
    changes : ReleaseChanges
        The releases that have changed the results of these runs.
    blocks : list of Block
        The parts of the spec that have runs. ``runs`` is their union.
    notes : list of str
        What the user should be told about combinations that are left out.
    """

    spec: Spec
    runs: RunList
    inputs: RunInputs
    plugins: PluginCode
    changes: ReleaseChanges
    blocks: list[Block]
    notes: list[str]

    def earlier_ids(self, run: PlannedRun) -> Iterator[tuple[str, str]]:
        """Yield each id that an earlier release gave this run, newest first, with what changed.

        The reason completes the sentence "It is done again, as ...".
        """
        reasons = self.changes.reasons(run.setting, run.identity)
        earlier_revisions = [FIRST_REVISION, *reasons][:-1]
        for revision in reversed(earlier_revisions):
            run_id = make_run_id(run.setting.key(), run.identity.at_revision(revision), run.seed)
            since = [reason for later, reason in reasons.items() if later > revision]
            yield run_id, ", and as ".join(since)


def make_plan(spec: Spec) -> Plan:
    """Return the plan for a spec. Runs that differ only in how they were typed count once.

    Raises
    ------
    InputError
        If a network, capacity, policy or objective is bad, or they do not go together.
    LimitError
        If there are more than ``MAX_RUNS`` runs, or every run of a setting would exceed a limit.
    """
    specs = spec.blocks or [spec]
    notes = _check_spares(specs)
    plugins = PluginCode()
    inputs = RunInputs()
    blocks = []
    for number, block_spec in enumerate(specs, start=1):
        with naming_block(number, len(specs)):
            block = _make_block(block_spec, plugins, inputs)
        if block.settings:
            blocks.append(block)

    check_run_count(
        sum(len(block.settings) * len(block.policies) * len(block.spec.seeds) for block in blocks)
    )
    for block in blocks:
        _check_exact_oracles(block, inputs)
        _check_jobs_in_flight(block, inputs)
    changes = ReleaseChanges([setting for block in blocks for setting in block.settings], inputs)
    return Plan(
        spec=spec,
        runs=RunList.distinct_by_seed(_runs_of(blocks, changes)),
        inputs=inputs,
        plugins=plugins,
        changes=changes,
        blocks=blocks,
        notes=notes,
    )


def _check_spares(specs: Sequence[Spec]) -> list[str]:
    """Return a note on the pairs of k and spare that are left out. Raise if no pair is left."""
    pairs = {pair for spec in specs for pair in itertools.product(spec.k, spec.spare or [0])}
    left_out = [f"k={k} with spare={spare}" for k, spare in sorted(pairs) if spare >= k]
    if not left_out:
        return []
    reason = "spare must be less than k, as some part must arrive"
    if len(left_out) == len(pairs):
        raise mmlp.InputError(f"{reason}; got {', '.join(left_out)}")
    return [f"Left out: {', '.join(left_out)}. A {reason}."]


def _make_block(spec: Spec, plugins: PluginCode, inputs: RunInputs) -> Block:
    """Return the block for a spec, and add what its runs need to ``plugins`` and ``inputs``."""
    # The quick checks come first, as a network can take long to read.
    for capacity in spec.capacities:
        parse_capacity(capacity)
    policies = [identify_policy(given, plugins) for given in spec.policies]
    for policy, objective in itertools.product(policies, list_objectives(spec, max(spec.k))):
        policy.spec.check_goal(*objective)

    settings, networks = list_settings(spec)
    inputs.networks |= networks
    inputs.policies |= {policy.identity.code_id: policy.spec for policy in policies}
    return Block(spec=spec, settings=settings, policies=policies)


def _check_exact_oracles(block: Block, inputs: RunInputs) -> None:
    """Refuse ``oracle=exact`` on a setting that is too large for it, before every run does."""
    policies = [policy.spec for policy in block.policies]
    for policy, setting in itertools.product(policies, block.settings):
        if policy.factory is None and policy.parameters.get("oracle") == "exact":
            try:
                network = inputs.network_of(setting, seed=0)
                mmlp.make_policy(policy, network, setting.k, **setting.objective_keywords)
            except mmlp.InfeasibleError:
                continue  # Such runs become rows that say so, and the others go on.


class _AcceptedError(Exception):
    """A simulation has accepted its arguments, and has come to building its policy."""


class _Probe:
    """A policy that stops its simulation there, before the long search for the optimum."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        raise _AcceptedError

    select = update = __init__


def _check_jobs_in_flight(block: Block, inputs: RunInputs) -> None:
    """Refuse more jobs in flight than a simulation of some setting holds, before every run does."""
    in_flight = max(block.spec.in_flight, default=1)
    if in_flight == 1:
        return
    problems = {
        (setting.network_id, setting.size, setting.k, setting.capacity): setting
        for setting in block.settings
    }
    for setting in problems.values():
        with contextlib.suppress(_AcceptedError):
            for seed in block.spec.seeds[:_SEEDS_TRIED]:
                network = inputs.network_of(setting, seed)
                with contextlib.suppress(mmlp.InfeasibleError):
                    mmlp.Simulation(network, setting.k, _Probe, in_flight=in_flight)


def _runs_of(blocks: list[Block], changes: ReleaseChanges) -> Iterator[PlannedRun]:
    """Yield the runs of all blocks. Of several with one id, the first has the most rounds."""
    at_revision = functools.cache(PolicyIdentity.at_revision)  # So that runs share the results.
    for block in sorted(blocks, key=lambda block: -block.spec.rounds):
        for setting, policy in itertools.product(block.settings, block.policies):
            revision = max(changes.reasons(setting, policy.identity), default=FIRST_REVISION)
            identity = at_revision(policy.identity, revision)
            setting_key = setting.key()
            for seed in block.spec.seeds:
                run_id = make_run_id(setting_key, identity, seed)
                yield PlannedRun(run_id, setting, identity, seed, block.spec.rounds)

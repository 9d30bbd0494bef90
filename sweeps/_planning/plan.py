"""From a spec to its runs. All that can be checked without Ray is checked here."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import mmlp
from mmlp.frontend import changes_to, check_objective, parse_capacity
from sweeps._planning.option_values import MAX_RUNS
from sweeps._planning.plugins.code import PluginCode
from sweeps._planning.runs import (
    FIRST_REVISION,
    PlannedRun,
    PolicyIdentity,
    RunInputs,
    Setting,
    make_id,
    make_run_id,
)
from sweeps._planning.settings import list_objectives, list_settings
from sweeps._planning.spec import Spec

# From this size on, each release so far affects all grids alike. So it stands in for larger ones,
# which would be slow to draw. A test compares it with a larger grid.
_STAND_IN_GRID_SIZE = 26


class ReleaseChanges:
    """Which releases of mmlp have changed the results of each policy on each setting.

    Seeds, capacities and objectives never decide whether a change affects a run. So mmlp is asked
    once for each network, k and policy.
    """

    def __init__(self, settings: list[Setting], inputs: RunInputs) -> None:
        self._changes: dict[tuple[str, int | None, int], dict[str, dict[int, str]]] = {}
        for setting in settings:
            key = setting.network_id, setting.size, setting.k
            if key in self._changes:
                continue
            if setting.size is None:
                network = inputs.networks[setting.network_id]
            else:
                size = min(setting.size, _STAND_IN_GRID_SIZE)
                network = mmlp.grid(size, **setting.grid_parameters)
            self._changes[key] = {
                code_id: changes_to(network, policy, setting.k)
                for code_id, policy in inputs.policies.items()
            }

    def reasons(self, setting: Setting, identity: PolicyIdentity) -> dict[int, str]:
        """Return why such runs have changed, by ascending revision."""
        return self._changes[setting.network_id, setting.size, setting.k][identity.code_id]


class Plan(NamedTuple):
    """All runs of a spec, and what it takes to do them.

    Attributes
    ----------
    spec : Spec
        What was asked for.
    runs : list of PlannedRun
        The runs, with distinct ids. They are ordered by seed, so that an unfinished sweep covers
        all settings evenly.
    inputs : RunInputs
        The networks and policies that the runs refer to.
    plugins : PluginCode
        The code that workers need for users' policies.
    changes : ReleaseChanges
        The releases that have changed the results of these runs.
    """

    spec: Spec
    runs: list[PlannedRun]
    inputs: RunInputs
    plugins: PluginCode
    changes: ReleaseChanges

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
        If there are more than ``MAX_RUNS`` runs.
    """
    # The quick checks come first, as a network can take long to read.
    for capacity in spec.capacities:
        parse_capacity(capacity)
    plugins = PluginCode()
    identities, policies = _identify_policies(spec, plugins)
    _check_objectives(spec, policies)

    settings, networks = list_settings(spec)
    inputs = RunInputs(networks=networks, policies=policies)
    count = len(settings) * len(identities) * len(spec.seeds)
    if count > MAX_RUNS:
        raise mmlp.LimitError(f"a sweep is limited to {MAX_RUNS:,} runs, got {count:,}")
    _check_exact_oracles(settings, inputs)

    changes = ReleaseChanges(settings, inputs)
    runs = _list_runs(settings, identities, spec.seeds, changes)
    return Plan(spec=spec, runs=runs, inputs=inputs, plugins=plugins, changes=changes)


def _identify_policies(
    spec: Spec, plugins: PluginCode
) -> tuple[list[PolicyIdentity], dict[str, mmlp.PolicySpec]]:
    """Return the policies' identities at the first revision, and the policies by their code id.

    The code of users' policies is added to ``plugins``.
    """
    identities = []
    policies = {}
    for given in spec.policies:
        policy = mmlp.PolicySpec.parse(given)
        code_digest = "" if policy.factory is None else plugins.add(policy.name, policy.factory)
        code_id = make_id(str(policy), code_digest, FIRST_REVISION)
        label = given.strip() if isinstance(given, str) else str(policy)
        identities.append(PolicyIdentity(label, code_id))
        policies[code_id] = policy
    return identities, policies


def _check_objectives(spec: Spec, policies: dict[str, mmlp.PolicySpec]) -> None:
    """Refuse an objective that does not fit some k, or that some policy cannot play for."""
    for k, (spare, deadline) in itertools.product(spec.k, list_objectives(spec)):
        objective = check_objective(k, spare, deadline)
        for policy in policies.values():
            policy.check_goal(objective.spare, objective.deadline)


def _check_exact_oracles(settings: list[Setting], inputs: RunInputs) -> None:
    """Refuse ``oracle=exact`` on a setting that is too large for it, before every run does."""
    for policy, setting in itertools.product(inputs.policies.values(), settings):
        if policy.factory is None and policy.parameters.get("oracle") == "exact":
            try:
                network = inputs.network_of(setting, seed=0)
                mmlp.make_policy(policy, network, setting.k, **setting.objective_keywords)
            except mmlp.InfeasibleError:
                continue  # Such runs become rows that say so, and the others go on.


def _list_runs(
    settings: list[Setting],
    identities: list[PolicyIdentity],
    seeds: Sequence[int],
    changes: ReleaseChanges,
) -> list[PlannedRun]:
    """Return a run for each seed, setting and policy. Of several with one id, the first stays."""
    pairings = []  # What all seeds share is worked out once, as there may be millions of runs.
    for setting, identity in itertools.product(settings, identities):
        revision = max(changes.reasons(setting, identity), default=FIRST_REVISION)
        pairings.append((setting, setting.key(), identity.at_revision(revision)))

    runs: dict[str, PlannedRun] = {}
    for seed, (setting, setting_key, identity) in itertools.product(seeds, pairings):
        run_id = make_run_id(setting_key, identity, seed)
        runs.setdefault(run_id, PlannedRun(run_id, setting, identity, seed))
    return list(runs.values())

"""From a spec to its runs. All that can be checked without Ray is checked here."""

import dataclasses
import hashlib
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import mmlp
from mmlp.frontend import changes_to, check_objective, one_of, parse_capacity, parse_parameters
from sweeps._planning.plugin_code import PluginCode
from sweeps._planning.spec import MAX_RUNS, Spec

OWN_CAPACITIES = "own"
_FIRST_REVISION = 1
_LARGE_GRID = 12
Shape = tuple[str, int | None, int]
Changes = dict[tuple[Shape, str], dict[int, str]]
"""By a setting's shape and a code id: the revisions that have changed such runs, and why."""


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


class Setting(NamedTuple):
    """The axes that a policy and a seed are played on."""

    network: str
    network_id: str
    size: int | None
    k: int
    capacity: str
    grid_parameters: dict[str, Any]
    spare: int = 0
    deadline: float | None = None

    @property
    def goal(self) -> dict[str, Any]:
        """The keywords of the goal that are set."""
        return check_objective(self.k, self.spare, self.deadline).keywords()

    def shape(self) -> Shape:
        return self.network_id, self.size, self.k

    def key(self) -> tuple[Any, ...]:
        """The same for settings that differ only in how they were typed."""
        capacity = self.capacity == OWN_CAPACITIES or parse_capacity(self.capacity)
        return self.network_id, self.size, self.k, capacity, *self.goal.items()


class PolicyIdentity(NamedTuple):
    """A policy as it plays one setting. From revision 2 on, its id ends in ``.REVISION``."""

    policy: str
    policy_id: str

    @property
    def code_id(self) -> str:
        """The part of the id that the policy's name, parameters and code decide."""
        return self.policy_id.partition(".")[0]

    def at(self, revision: int) -> "PolicyIdentity":
        return PolicyIdentity(self.policy, f"{self.code_id}.{revision}".removesuffix(".1"))


class PlannedRun(NamedTuple):
    """One run of a sweep."""

    run_id: str
    setting: Setting
    identity: PolicyIdentity
    seed: int

    def __str__(self) -> str:
        size = f" size={self.setting.size}" if self.setting.size else ""
        goal = "".join(f"{name}={value:g} " for name, value in self.setting.goal.items())
        return (
            f"{self.setting.network}{size} k={self.setting.k} capacity={self.setting.capacity} "
            f"{goal}policy={self.identity.policy} seed={self.seed}"
        )


@dataclasses.dataclass
class RunInputs:
    """What workers need besides a cell: networks by their id, and policies by their code id."""

    networks: dict[str, mmlp.Network] = dataclasses.field(default_factory=dict)
    policies: dict[str, mmlp.PolicySpec] = dataclasses.field(default_factory=dict)

    def network_of(self, setting: Setting, seed: int) -> mmlp.Network:
        if setting.size is not None:
            return mmlp.grid(
                setting.size, seed, parse_capacity(setting.capacity), **setting.grid_parameters
            )
        network = self.networks[setting.network_id]
        if setting.capacity == OWN_CAPACITIES:
            return network
        return mmlp.with_capacities(network, parse_capacity(setting.capacity), seed)


class Plan(NamedTuple):
    spec: Spec
    runs: list[PlannedRun]
    inputs: RunInputs
    plugins: PluginCode
    changes: Changes

    def earlier_ids(self, cell: PlannedRun) -> Iterator[tuple[str, str]]:
        """The ids that earlier releases gave this run, newest first, and what changed since."""
        changes = self.changes[cell.setting.shape(), cell.identity.code_id]
        for revision in reversed([_FIRST_REVISION, *changes][:-1]):
            reasons = [reason for later, reason in changes.items() if later > revision]
            earlier = _run_id(cell.setting.key(), cell.identity.at(revision), cell.seed)
            yield earlier, ", and as ".join(reasons)


def _run_id(setting_key: tuple[Any, ...], contender: PolicyIdentity, seed: int) -> str:
    return _digest(setting_key, contender.policy_id, seed)


def _grid_parameters(text: str) -> dict[str, Any]:
    defaults = mmlp.grid.__kwdefaults__ or {}
    given = {} if text == "default" else parse_parameters(text)
    for name in given:
        one_of("grid parameter", name, defaults)
    mmlp.grid(2, **given)
    return {name: float(given[name]) for name in sorted(given) if given[name] != defaults[name]}


def _load(source: Any, spec: Spec) -> mmlp.Network:
    reading = dict(spec.reading)
    if isinstance(source, mmlp.Network) or (isinstance(source, str) and source == "counterexample"):
        network = source if isinstance(source, mmlp.Network) else mmlp.counterexample()
        network = mmlp.with_jitter(network, reading.pop("jitter", 0))
        if reading:
            raise mmlp.InputError(f"{next(iter(reading))} applies to files, not to {network}")
    else:
        network = mmlp.read_network(source, capacities_replaced=bool(spec.capacities), **reading)
    network.laws()
    return mmlp.with_replay(network) if spec.replay else network


def _settings(spec: Spec, materials: RunInputs) -> Iterator[Setting]:
    capacities = [str(capacity).strip() for capacity in spec.capacities]
    for text in spec.grid or ["default"]:
        parameters = _grid_parameters(text)
        label, identity = f"grid:{text}" if parameters else "grid", _digest("grid", parameters)
        for axes in itertools.product(spec.sizes, spec.k, capacities or ["1-4"]):
            yield Setting(label, identity, *axes, parameters)
    for source in spec.network:
        network = _load(source, spec)
        materials.networks[identity := network.fingerprint()[:16]] = network
        label = (
            str(source)
            if isinstance(source, str) or hasattr(source, "__fspath__")
            else network.name
        )
        for k, capacity in itertools.product(spec.k, capacities or [OWN_CAPACITIES]):
            yield Setting(label or "network", identity, None, k, capacity, {})


def _contenders(spec: Spec, materials: RunInputs, plugins: PluginCode) -> Iterator[PolicyIdentity]:
    for given in spec.policies:
        policy = mmlp.PolicySpec.parse(given)
        code = "" if policy.factory is None else plugins.add(policy.name, policy.factory)
        materials.policies[identity := _digest(str(policy), code, _FIRST_REVISION)] = policy
        yield PolicyIdentity(given.strip() if isinstance(given, str) else str(policy), identity)


def _check_reach(settings: list[Setting], materials: RunInputs) -> None:
    """Refuse now a forced exact oracle that every run of a setting would refuse."""
    for policy, setting in itertools.product(materials.policies.values(), settings):
        if policy.factory is None and policy.parameters.get("oracle") == "exact":
            try:
                mmlp.make_policy(
                    policy, materials.network_of(setting, 0), setting.k, **setting.goal
                )
            except mmlp.InfeasibleError:
                continue


def _changes(settings: list[Setting], materials: RunInputs) -> Changes:
    """Seeds, capacities and goals never decide whether a change affects a run.

    Nor does a grid's size, once it is beyond any exact oracle.
    """
    changes = {}
    for shape, each in {each.shape(): each for each in settings}.items():
        network = materials.networks.get(each.network_id) or mmlp.grid(
            min(each.size or 2, _LARGE_GRID), **each.grid_parameters
        )
        for code_id, policy in materials.policies.items():
            changes[shape, code_id] = changes_to(network, policy, each.k)
    return changes


def make_plan(spec: Spec) -> Plan:
    """Cells that differ only in how they were typed count once."""
    materials, plugins = RunInputs(), PluginCode()
    for capacity in spec.capacities:
        parse_capacity(capacity)
    contenders = list(_contenders(spec, materials, plugins))
    goals = list(itertools.product(spec.spare or [0], spec.deadline or [None]))
    for k, goal, policy in itertools.product(spec.k, goals, materials.policies.values()):
        policy.check_goal(*check_objective(k, *goal))
    settings = [
        setting._replace(spare=spare, deadline=deadline)
        for setting in _settings(spec, materials)
        for spare, deadline in goals
    ]
    if (count := len(settings) * len(contenders) * len(spec.seeds)) > MAX_RUNS:
        raise mmlp.LimitError(f"a sweep is limited to {MAX_RUNS:,} runs, got {count:,}")
    _check_reach(settings, materials)
    changes = _changes(settings, materials)
    pairings = [
        (
            setting.key(),
            setting,
            each.at(max([_FIRST_REVISION, *changes[setting.shape(), each.code_id]])),
        )
        for setting, each in itertools.product(settings, contenders)
    ]
    cells: dict[str, PlannedRun] = {}
    # Seeds come outermost, so that an unfinished sweep covers all settings evenly.
    for seed, (key, setting, contender) in itertools.product(spec.seeds, pairings):
        run_id = _run_id(key, contender, seed)
        cells.setdefault(run_id, PlannedRun(run_id, setting, contender, seed))
    return Plan(spec, list(cells.values()), materials, plugins, changes)

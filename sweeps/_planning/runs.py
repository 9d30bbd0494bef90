"""The values that describe a run, and the ids that tell runs apart.

A run's id is a digest of all that decides its results: the network's content, k, the capacities,
the objective, the conditions, the policy's name, parameters, code and revision, and the seed.
Labels, file names and the number of rounds are left out. So a later sweep recognises a stored run
however it was typed, and can extend it.

Result folders hold these ids. Whatever goes into a digest must therefore keep its ``repr`` from
release to release, or users' stored runs would all be done again.
"""

import dataclasses
import hashlib
from typing import Any, NamedTuple

import mmlp
from mmlp.frontend import check_objective, parse_capacity

OWN_CAPACITIES = "own"
"""The capacity of a setting whose network keeps the capacities that it came with."""

DEFAULT_CONDITIONS: dict[str, Any] = {"in_flight": 1, "feedback": "hops"}
"""The paper's conditions: the policy learns each hop's time before the next job starts."""

FIRST_REVISION = 1
"""The revision of a run whose results no release of mmlp has changed."""

ID_LENGTH = 16
"""Hexadecimal digits. With 64 bits, five million ids collide with a chance under 1 in a million."""


def make_id(*parts: Any) -> str:
    """Return a digest of the parts' ``repr``."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:ID_LENGTH]


class Setting(NamedTuple):
    """What a policy and a seed are played on.

    All fields but ``grid_parameters`` are stored in the result columns of the same names.

    Attributes
    ----------
    network : str
        The network's label: a file name as it was typed, a Network's name, or ``grid``.
    network_id : str
        A digest of the network's content or, for a grid, of ``grid_parameters``.
    size : int or None
        The side of the grid that each seed draws. It is None for any other network.
    k : int
        The number of paths.
    capacity : str
        A number, a range such as ``1-4`` that each seed draws from, or ``OWN_CAPACITIES``.
    grid_parameters : dict
        The keywords for ``mmlp.grid`` that differ from their defaults.
    spare : int
        The number of parts that the job can do without.
    deadline : float or None
        The time that the job should end by.
    in_flight : int
        A job's times reach the policy once ``in_flight - 1`` more jobs have started.
    feedback : str
        ``hops`` if the policy gets each hop's time, or ``routes`` for each route's total alone.
    """

    network: str
    network_id: str
    size: int | None
    k: int
    capacity: str
    grid_parameters: dict[str, Any]
    spare: int = 0
    deadline: float | None = None
    in_flight: int = DEFAULT_CONDITIONS["in_flight"]
    feedback: str = DEFAULT_CONDITIONS["feedback"]

    @property
    def objective_keywords(self) -> dict[str, Any]:
        """``spare`` and ``deadline`` as keywords, without those that are at their defaults."""
        return check_objective(self.k, self.spare, self.deadline).keywords()

    @property
    def condition_keywords(self) -> dict[str, Any]:
        """``in_flight`` and ``feedback`` as keywords, without those that are at their defaults."""
        return {
            name: getattr(self, name)
            for name, default in DEFAULT_CONDITIONS.items()
            if getattr(self, name) != default
        }

    def key(self) -> tuple[Any, ...]:
        """Return the setting's part of a run id, which does not depend on how it was typed."""
        capacity = True if self.capacity == OWN_CAPACITIES else parse_capacity(self.capacity)
        keywords = self.objective_keywords | self.condition_keywords
        return self.network_id, self.size, self.k, capacity, *keywords.items()


class PolicyIdentity(NamedTuple):
    """A policy's label and id, which are stored in the result columns of the same names.

    Attributes
    ----------
    policy : str
        The name with its parameters, as it was typed.
    policy_id : str
        The code id. From revision 2 on, a dot and the revision follow. The revision can differ
        between settings, as a release may change a policy's results on some networks only.
    """

    policy: str
    policy_id: str

    @property
    def code_id(self) -> str:
        """The part of the id that the policy's name, parameters and code decide."""
        return self.policy_id.partition(".")[0]

    def at_revision(self, revision: int) -> "PolicyIdentity":
        suffix = "" if revision == FIRST_REVISION else f".{revision}"
        return PolicyIdentity(self.policy, self.code_id + suffix)


def make_run_id(setting_key: tuple[Any, ...], identity: PolicyIdentity, seed: int) -> str:
    return make_id(setting_key, identity.policy_id, seed)


class PlannedRun(NamedTuple):
    """One policy and one seed on one setting, to be played until it has ``rounds`` rounds.

    Its ``str`` names it in messages and logs.
    """

    run_id: str
    setting: Setting
    identity: PolicyIdentity
    seed: int
    rounds: int

    def __str__(self) -> str:
        setting = self.setting
        words = [setting.network]
        if setting.size is not None:
            words.append(f"size={setting.size}")
        words += [f"k={setting.k}", f"capacity={setting.capacity}"]
        words += [f"{name}={value:g}" for name, value in setting.objective_keywords.items()]
        words += [f"{name}={value}" for name, value in setting.condition_keywords.items()]
        words += [f"policy={self.identity.policy}", f"seed={self.seed}"]
        return " ".join(words)


@dataclasses.dataclass
class RunInputs:
    """The objects that planned runs refer to by id. Each worker is sent them once.

    Attributes
    ----------
    networks : dict
        The networks by their id. Grids are not among them, as each seed draws its own.
    policies : dict
        The policies by their code id.
    """

    networks: dict[str, mmlp.Network] = dataclasses.field(default_factory=dict)
    policies: dict[str, mmlp.PolicySpec] = dataclasses.field(default_factory=dict)

    def network_of(self, setting: Setting, seed: int) -> mmlp.Network:
        """Return the network that this seed plays on, with its capacities."""
        if setting.size is not None:
            capacity = parse_capacity(setting.capacity)
            return mmlp.grid(setting.size, seed, capacity, **setting.grid_parameters)
        network = self.networks[setting.network_id]
        if setting.capacity == OWN_CAPACITIES:
            return network
        return mmlp.with_capacities(network, parse_capacity(setting.capacity), seed)

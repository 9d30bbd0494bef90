"""Store what this release writes, for all later ones to open.

Run ``python -m tests.releases.write_release`` once, after setting the release's version. It refuses
to replace a release's files.
"""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

import mmlp
import sweeps
from sweeps import analysis
from sweeps._storage.format.states import encode_state
from tests.releases.networks import mirrors, mixed_scales

SPEC = {"sizes": 3, "k": [2, 9], "policies": ["sdcb", "thompson"], "seeds": 2}
SERVICE_SPEC = {"policies": "adaptive", "seeds": 1, "in_flight": [1, 4], "feedback": "routes"}
OBJECTIVES = {
    "sdcb": {},
    "thompson": {},
    "clcb": {},
    "moving-average": {},
    "thompson-pooled": {"spare": 1},
    "adaptive": {"deadline": 30},
}


def sweep_into(out, **spec):
    sweeps.run(out=out, workers=1, quiet=True, **spec)
    for name in ("_drafts", "_logs", "_lock"):  # They hold no results, and name this machine.
        shutil.rmtree(out / name, ignore_errors=True)
        (out / name).unlink(missing_ok=True)


def write_folder_and_policy(release):
    """Write a result folder in which one run has a checkpoint beyond its horizon, and a policy."""
    out = release / "results"
    sweep_into(out, **SPEC, rounds=301)
    runs = analysis.load_runs(out, status="ok")
    run = runs.iloc[0]
    seed = int(run["seed"])
    simulation = mmlp.Simulation(mmlp.grid(3, seed), 2, run["policy"], seed).advance(555)
    (out / "_checkpoints").mkdir(exist_ok=True)
    (out / f"_checkpoints/{run['run_id']}-555.npz").write_bytes(
        encode_state(simulation.state(), 0.0)
    )

    policy = mmlp.Simulation(mmlp.grid(3), 2, "sdcb-kl").advance(200).policy
    policy.save(release / "policy.npz")
    expected = {
        "decisions": mmlp.DECISIONS,
        "regret": runs["regret"].tolist(),
        "seen": policy.edge_summary()["seen"].tolist(),
        "next": policy.select(),
    }
    (release / "expected.json").write_text(json.dumps(expected))


def write_simulations(more):
    expected = {}
    for label, network in {"grid": mmlp.grid(3), "mixed": mixed_scales()}.items():
        for name, objective in OBJECTIVES.items():
            simulation = mmlp.Simulation(network, 2, name, seed=1, **objective).advance(400)
            simulation.policy.save(more / f"policy-{label}-{name}.npz")
            np.savez_compressed(more / f"state-{label}-{name}.npz", **simulation.state())
            summary = simulation.policy.edge_summary()
            expected[f"{label}-{name}"] = {
                "goal": objective,
                **{column: summary[column].tolist() for column in ("seen", "clipped", "mean")},
                "regret": simulation.result().regret,
                "traversals": simulation.result().traversals.tolist(),
                "later": simulation.advance(1000).result().traversals.tolist(),
            }
    (more / "expected.json").write_text(json.dumps(expected))


def write_values(more):
    log = pd.DataFrame({"from": "a", "to": "b", "time": [3, 4]})
    values = [
        mixed_scales(),
        mmlp.with_replay(mmlp.read_network(log, "a", "b")),
        mmlp.LogNormal(0, 1),
        mmlp.solve(mmlp.counterexample(), 2),
        mmlp.PolicySpec.parse("sdcb:scale=2"),
        mmlp.InputError("an error"),
        mmlp.simulate(mmlp.counterexample(), 2, rounds=5),
    ]
    (more / "values.pickle").write_bytes(pickle.dumps(values))


def write_service(more):
    """Write what a service keeps: a router, a plan, and runs that have jobs in flight."""
    network = mirrors()
    router = mmlp.Router(network, 2, spare=1)
    environment = mmlp.Environment(network)
    for _ in range(100):
        with router.start() as job:
            first, second = map(sum, environment.step(job.paths))
            job.finish([first, second if second <= first else mmlp.AtLeast(first)])
    router.save(more / "router.npz")
    stored = {
        "network": network,
        "router": router,
        "seen": router.edge_summary()["seen"].tolist(),
        "plan": mmlp.hedge(network, 3),
        "cancelled": mmlp.AtLeast(5),
    }
    (more / "service.pickle").write_bytes(pickle.dumps(stored))
    sweep_into(more / "service", network=network, **SERVICE_SPEC, rounds=200)


if __name__ == "__main__":
    folder = Path(__file__).with_name(mmlp.__version__)
    (folder / "more").mkdir(parents=True)
    write_folder_and_policy(folder)
    write_simulations(folder / "more")
    write_values(folder / "more")
    write_service(folder / "more")

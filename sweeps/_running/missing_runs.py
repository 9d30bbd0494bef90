"""Comparing a plan with a result folder, and telling the user what follows."""

from collections import Counter, defaultdict
from collections.abc import Callable

from sweeps._planning.plan import Plan
from sweeps._planning.run_list import RunList
from sweeps._storage.writing.run_store import RunStore


def find_missing_runs(plan: Plan, store: RunStore, note: Callable[[str], None]) -> RunList:
    """Return the runs that are new, have failed or have too few rounds, in the order to do them.

    Those that the folder holds come first, segment by segment. A segment is only ever replaced
    whole, and in this order each is rewritten only a few times.
    """
    for text in plan.notes:
        note(text)
    new = []  # Like the next, it holds positions in the plan.
    unfinished = defaultdict(list)  # By the segment that holds them.
    longer_horizons = defaultdict(list)  # By the rounds that were asked for.
    for position, run in enumerate(plan.runs):
        stored = store.runs.get(run.run_id)
        if stored is None:
            new.append(position)
        elif stored.status == "failed" or stored.rounds < run.rounds:
            unfinished[stored.segment].append(position)
        elif stored.rounds > run.rounds:
            longer_horizons[run.rounds].append(stored.rounds)

    for rounds, horizons in longer_horizons.items():
        longer = " or ".join(f"{horizon:,}" for horizon in sorted(set(horizons)))
        note(
            f"The folder holds {len(horizons):,} of these runs with {longer} rounds, "
            f"more than {rounds:,}. They stay."
        )
    if store.runs:
        new_runs = plan.runs[new]
        _note_changed_inputs(new_runs, store, note)
        _note_same_printed_text(plan, new_runs, store, note)
        _note_revised_runs(plan, new_runs, store, note)
    held = [position for segment in sorted(unfinished) for position in unfinished[segment]]
    if len(new) < len(plan.runs):
        done = len(plan.runs) - len(new) - len(held)
        note(
            f"{done:,} runs are done, {len(held):,} are to be extended or retried, "
            f"and {len(new):,} are new."
        )
    return plan.runs[held + new]


def _note_changed_inputs(new: RunList, store: RunStore, note: Callable[[str], None]) -> None:
    """Name each network and policy whose label the folder holds, but only with another id."""
    # These are networks and policies together. A policy's id is compared without its revision.
    stored = {(label, stored_id.partition(".")[0]) for label, stored_id in store.labels_and_ids}
    planned = {(run.setting.network, run.setting.network_id) for run in new}
    planned |= {(run.identity.policy, run.identity.code_id) for run in new}
    stored_labels = {label for label, _ in stored}
    for label in stored_labels & {label for label, _ in planned - stored}:
        note(
            f"The stored runs of {label} had other content, options or code. "
            "They stay, and these are new runs."
        )


def _note_same_printed_text(
    plan: Plan, new: RunList, store: RunStore, note: Callable[[str], None]
) -> None:
    """Name each new policy for which the folder holds runs under the id of its printed text."""
    stored_ids = {stored_id.partition(".")[0] for _, stored_id in store.labels_and_ids}
    unseen_ids = {run.identity.code_id for run in new} - stored_ids
    policies = {policy.identity: policy for block in plan.blocks for policy in block.policies}
    for identity, policy in policies.items():
        if identity.code_id in unseen_ids and policy.printed_id in stored_ids:
            note(
                f"The folder holds runs whose parameters print like those of {identity.policy}, "
                "but may differ from them. They stay, and these are new runs."
            )


def _note_revised_runs(
    plan: Plan, new: RunList, store: RunStore, note: Callable[[str], None]
) -> None:
    """Say which runs are new only because a release of mmlp has changed their results, and why."""
    counts: Counter[tuple[str, str]] = Counter()
    for run in new:
        for earlier_id, reason in plan.earlier_ids(run):
            if earlier_id in store.runs:
                counts[run.identity.policy, reason] += 1
                break
    for (policy, reason), count in counts.items():
        note(
            f"{count:,} stored runs of {policy} are done again, as {reason}. "
            "The old rows stay, and the analysis labels them as superseded."
        )

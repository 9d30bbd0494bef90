"""Putting the report together."""

import base64
import io
from collections import Counter, defaultdict
from collections.abc import Sequence
from importlib import resources
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from mmlp import plotting
from sweeps._report.content import Content
from sweeps._report.exports import cell_text, is_numeric, to_csv, to_latex
from sweeps._report.findings import headline
from sweeps._report.wording import IN_CHANCE, doubt_in_regret, plural
from sweeps._storage.manifest import replayed_networks

EXPORTS = "report"
_MOST_ROWS = 2_000
_TITLES = {
    "us_per_round": "µs per round",
    "runner_up": "runner-up",
    "realised_fixed": "fixed routes",
}


def _rendered(figure: Figure, kind: str) -> bytes:
    undated = {"Date": None, "Creator": None} if kind == "svg" else {"CreationDate": None}
    figure.savefig(buffer := io.BytesIO(), format=kind, metadata=undated)
    return buffer.getvalue()


def _for_page(table: pd.DataFrame) -> dict[str, Any]:
    """Columns that are empty throughout are left out."""
    table = table.dropna(axis="columns", how="all")
    if "spare" in table and not table["spare"].any():
        table = table.drop(columns="spare")
    return {
        "titles": [_TITLES.get(name, name.replace("_", " ")) for name in table],
        "numeric": is_numeric(table),
        "rows": [
            list(map(cell_text, row)) for row in table.head(_MOST_ROWS).itertuples(index=False)
        ],
        "more": max(len(table) - _MOST_ROWS, 0),
    }


def build_files(
    content: Content, figures: Sequence[str], tables: Sequence[str]
) -> dict[str, bytes]:
    """``report.html``, and the figures and tables in the formats asked for."""
    files, numbers = {}, Counter[str]()
    pictures: dict[str, dict[str, list[tuple[str, str]]]] = defaultdict(lambda: defaultdict(list))
    with plotting.style():
        for section, group, description, figure in content.pictures():
            image = base64.b64encode(_rendered(figure, "svg")).decode()
            pictures[section][group].append((description, image))
            numbers[section] += 1
            for kind in figures:
                files[f"{EXPORTS}/{section}-{numbers[section]:02}.{kind}"] = _rendered(figure, kind)
    frames = content.tables()
    for name, frame in frames.items():
        for kind in tables:
            suffix, write = ("csv", to_csv) if kind == "csv" else ("tex", to_latex)
            files[f"{EXPORTS}/{name}.{suffix}"] = write(frame)

    runs, networks = content.runs, content.manifest["networks"]
    labels = dict(zip(runs["network_id"], runs["network"], strict=True))
    problems = runs["status"].where(runs["status"] != "ok", "unproven")[~runs["optimum_proven"]]
    counts = [
        plural(len(runs), "run"),
        *(f"{n:,} {kind}" for kind, n in problems.value_counts().items()),
    ]
    finding, sureness = headline(content.ranking)
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    template = environment.from_string(
        (resources.files(__package__) / "page.html").read_text("utf-8")
    )
    page = template.render(
        finding=finding,
        sureness=sureness,
        counts=", ".join(counts),
        settings=len(content.settings),
        includes_unproven=content.includes_unproven,
        replayed=replayed_networks(content.manifest) or runs["realised_fixed"].notna().any(),
        in_chance=IN_CHANCE if runs["deadline"].notna().any() else "",
        doubt=doubt_in_regret(runs),
        pictures=pictures,
        tables={name: _for_page(frame) for name, frame in frames.items()},
        sweeps={sweep["command"]: sweep for sweep in content.manifest["sweeps"]}.values(),
        notes=[
            f"{labels[i]}: {note}" for i in networks if i in labels for note in networks[i]["notes"]
        ],
    )
    return {**files, "report.html": page.lstrip().encode(errors="replace")}

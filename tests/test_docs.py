"""The examples in the README and the docs run, page by page and in order.

A block with a file name after its language is saved as that file. Sweeps from the command line are
checked by a dry run.
"""

import re
import shlex
from pathlib import Path

import pytest

import sweeps.grid
import sweeps.report
from mmlp._cli import solve

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
COMMANDS = {
    "mmlp": solve.main,
    "sweeps.grid": lambda words: sweeps.grid.main([*words, "--dry-run"]),
    "sweeps.report": sweeps.report.main,
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, without_ray, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    text, names = page.read_text("utf-8"), {"__name__": "example"}
    with without_ray():
        for language, file, code in re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", text, re.S | re.M):
            if file:
                Path(file).write_text(code, "utf-8")
            elif language == "python":
                exec(code, names)
            elif language == "sh":
                for module, rest in re.findall(
                    r"^python -m (\S+) (.*)", code.replace("\\\n", ""), re.M
                ):
                    assert COMMANDS[module](shlex.split(rest, comments=True)) == 0
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles
            ]

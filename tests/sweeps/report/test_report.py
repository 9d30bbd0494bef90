"""The report of real sweeps: its parts, its escaping of names, and how a browser shows it."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import mmlp
import sweeps
from sweeps import analysis
from sweeps._report.styles import policy_styles
from sweeps._report.summary import print_summary
from sweeps.report import main, write_report
from tests.sweeps.made_up_runs import record, write_folder
from tests.sweeps.support import ROOT

# This name means something to a spreadsheet, a browser, matplotlib and LaTeX.
NASTY = "=1+1 <script>alert(1)</script> $\\bad{$ 100% _&#"
# This page measures the report in a frame, as a headless window cannot be as narrow as a phone.
PROBE = """<iframe width="{width}" height="800" src="report.html" onload="
const page = this.contentDocument, images = [...page.images];
document.title = JSON.stringify({{
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  drawn: images.filter(image => image.naturalWidth > 0 && image.width > 100).length,
  images: images.length, scripts: page.scripts.length,
  hidden: (box => box.scrollWidth - box.clientWidth)(page.querySelector('.scroll')),
  heading: page.querySelector('h1').textContent,
}})"></iframe>"""


@pytest.fixture(scope="module")
def out(sweep_without_ray, tmp_path_factory):
    """A folder with grids and an oddly named network, its report, and all exports."""
    out = tmp_path_factory.mktemp("report")
    law = mmlp.Discrete([1, 2])
    network = mmlp.Network([mmlp.Edge(NASTY, "t", law)] * 2, NASTY, "t", name=NASTY, notes=[NASTY])
    sweep_without_ray(out, sizes=3, k=[2, 9], policies=["sdcb", "thompson"], rounds=2000)
    sweep_without_ray(out, network=network, k=[1, 3], seeds=1, rounds=50)
    assert main([str(out), "--figures", "pdf", "svg", "--tables", "csv", "latex"]) == 0
    return out


def test_it_leads_with_the_finding_and_has_every_part(out):
    page = (out / "report.html").read_text("utf-8")
    assert "<h1>thompson has the least mean regret in 1 of 2 settings.</h1>" in page
    assert re.findall("<h2>(.*)</h2>", page) == [
        "Regret curves",
        "The paper's bound",
        "Slopes and the lower bound",
        "Size, k and capacity",
        "Routes",
        "Speed",
        "All results",
        "Runs that did not count",
        "To reproduce",
    ]
    assert "python -m sweeps.grid --sizes 3 --k 2 9" in page
    assert not re.search(r'(src|href)="(?!data:)', page)
    for file_format in ("pdf", "svg"):
        assert len(list(out.glob(f"report/*.{file_format}"))) == page.count("<img")


def test_a_policy_keeps_its_colour_and_no_two_look_alike():
    many = policy_styles([*mmlp.POLICIES, "sdcb:scale=2", "mine:Policy"])
    assert len({str(style) for style in many.values()}) == len(mmlp.POLICIES) + 2
    assert many["clcb"] == policy_styles(["clcb"])["clcb"]
    assert many["clcb"] == policy_styles(["a:B", "clcb:scale=2"])["clcb:scale=2"]


def test_names_stay_text(out):
    assert "<script" not in (out / "report.html").read_text("utf-8")
    assert set(pd.read_csv(out / "report/regret.csv")["network"]) == {"grid", f"'{NASTY}"}
    assert r"\$\textbackslash{}bad\{\$ 100\% \_\&\#" in (out / "report/regret.tex").read_text()


@pytest.fixture(scope="module")
def browser():
    """Chromium with no network at all: whatever its flags, it aims a probe at a public address."""
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if program and shutil.which("unshare"):
        for flags in ("-n", "-rn"):
            if subprocess.run(["unshare", flags, "true"], capture_output=True).returncode == 0:
                return ["unshare", flags, program, "--headless", "--no-sandbox", "--disable-gpu"]
    if os.environ.get("CI"):
        pytest.fail("needs Chromium and unshare")
    pytest.skip("needs Chromium and unshare")


def measure(out, browser, width, tmp_path):
    """Return what ``PROBE`` sees of the folder's report."""
    probe = out / "probe.html"
    probe.write_text(PROBE.format(width=width))
    flags = ["--allow-file-access-from-files", f"--user-data-dir={tmp_path}", "--dump-dom"]
    command = [*browser, *flags, probe.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=100, check=True).stdout
    return json.loads(html.unescape(re.search("<title>(.*)</title>", dom)[1]))


@pytest.mark.parametrize("width", [360, 1400])
def test_the_page_in_a_browser(out, browser, width, tmp_path):
    seen = measure(out, browser, width, tmp_path)
    assert (seen["overflow"], seen["scripts"]) == (0, 0)
    assert seen["drawn"] == seen["images"] > 8
    assert "least mean regret" in seen["heading"]


def test_the_widest_first_table_fits_and_has_percentages(browser, tmp_path, monkeypatch):
    """A replay with a spare, a deadline, long names and large numbers needs every column."""
    # Made-up runs have no edges to draw.
    monkeypatch.setattr("sweeps._report.page.draw_pictures", lambda content: [])
    records = []
    for seed in range(4):
        for policy, time in (("epsilon-greedy:epsilon=0.05", 0), ("mine.policies:" + "X" * 60, 1)):
            row = record(policy, seed, 1234567.0)
            row |= {"network": "england_motorways_2021.csv.gz", "spare": 1, "deadline": 1234.5}
            row |= {"realised": 23456.0 + time * (2000 * seed - 1), "realised_fixed": 23456.0}
            row |= {"in_flight": 100_000, "feedback": "routes"}
            records.append(row)
    out = write_folder(tmp_path / "out", records)
    write_report(out, tables=["csv"])
    assert ">75%<" in (out / "report.html").read_text("utf-8")
    assert pd.read_csv(out / "report/ranking.csv")["won"].tolist() == [0.75]
    assert measure(out, browser, 1100, tmp_path / "profile")["hidden"] == 0


@pytest.mark.parametrize(
    ("settings", "finding"),
    [
        ({"policies": "sdcb", "rounds": 1}, "No setting has two policies"),
        ({"k": 9}, "No run gave a regret"),
        ({"rounds": 3000}, "One seed gives no interval"),
    ],
)
def test_the_smallest_sweeps(settings, finding, sweep_without_ray, tmp_path):
    sweep_without_ray(tmp_path, sizes=3, seeds=1, **settings)
    write_report(tmp_path)
    assert finding in (tmp_path / "report.html").read_text("utf-8")


def test_a_folder_without_results_is_bad_input(tmp_path, capsys):
    assert main([str(tmp_path)]) == 2
    assert "holds no results" in capsys.readouterr().err


def test_regret_that_is_in_doubt_is_pointed_out(tmp_path, capsys):
    stored = shutil.copytree(ROOT / "tests/releases/0.1.0/more/results", tmp_path / "out")
    run_ids = list(analysis.load_runs(stored)["run_id"])
    print_summary(sweeps.Outcome(str(stored), run_ids, 0, [], []))
    for text in (capsys.readouterr().out, Path(write_report(stored)).read_text("utf-8")):
        assert "could be more than 1% off" in text

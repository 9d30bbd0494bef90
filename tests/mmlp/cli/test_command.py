import json
import subprocess
import sys

import pytest

from mmlp._cli.solve import main
from tests.brute_force import CASES

FIGURE_1 = str(CASES / "figure1.json")


def test_it_prints_routes_percentiles_proof_and_gain(capsys):
    assert main(["solve", FIGURE_1, "--k", "2"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    for part in (
        "6 nodes, 8 edges",
        "0 -> 1 -> 4 -> 5",
        "routes 10 10 10 10",
        "mean 13",
        "proven optimal",
        "save 23%",
    ):
        assert part in text


def test_it_says_when_there_is_no_gain(capsys):
    main(["solve", FIGURE_1, "--k", "1"])
    assert "no gain" in capsys.readouterr().out


def test_json_is_one_object_on_standard_output():
    answer = json.loads(
        subprocess.check_output([sys.executable, "-m", "mmlp", "solve", FIGURE_1, "--json"])
    )
    assert answer["paths"] == [[0, 6, 5], [1, 7, 4]]
    assert (answer["expected_longest"], answer["lower_bound"], answer["optimal"]) == (10, 10, True)


def test_percentiles(tmp_path, capsys):
    (file := tmp_path / "log.csv").write_text(
        "from,to,ms_time\n" + "".join(f"a,b,{t}\n" for t in range(1, 101))
    )
    main(["solve", str(file), "--source", "a", "--sink", "b", "--k", "1", "--json"])
    answer = json.loads(capsys.readouterr().out)
    assert [answer[key] for key in ("median", "p95", "p99")] == [50, 95, 99]


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_names_stay_text_in_the_plot_and_the_terminal(suffix, tmp_path, capsys):
    (file := tmp_path / "log.csv").write_text("from,to,time\n$\\bad{$,\x1b[2J,1\n\x1b[2J,<b>,2\n")
    picture = tmp_path / f"routes.{suffix}"
    assert (
        main(
            [
                "solve",
                str(file),
                "--source",
                "$\\bad{$",
                "--sink",
                "<b>",
                "--k",
                "1",
                "--plot",
                str(picture),
            ]
        )
        == 0
    )
    assert picture.stat().st_size > 1000
    assert "\x1b" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([FIGURE_1, "--k", "3"], 1, "only 2 paths fit"),
        ([FIGURE_1, "--k", "two"], 2, "--k"),
        ([FIGURE_1, "--jsno"], 2, "did you mean '--json'"),
        ([FIGURE_1, "--plot", "no/such/folder.png"], 2, "no such folder"),
        ([FIGURE_1.replace("figure", "figur")], 2, "figure1.json"),
        (
            ["topohub:topozoo/Abilene", "--source", "Seatle", "--sink", "0"],
            2,
            "did you mean 'Seattle'",
        ),
        (["topohub:topozoo/Abilen"], 2, "did you mean 'topozoo/Abilene'"),
    ],
)
def test_errors_have_a_status_and_a_cause(arguments, status, message, capsys):
    assert main(["solve", *arguments]) == status
    assert message in capsys.readouterr().err

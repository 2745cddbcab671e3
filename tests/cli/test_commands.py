import csv
from pathlib import Path

import numpy as np
import pytest

import analognet

TARGET = [50, 80]


@pytest.mark.parametrize("engine", ["euler", "ode", "spice"])
@pytest.mark.parametrize("network", ["rnfnn", "mlpnn", "lpnn"])
def test_locate_finds_the_target(cli, scene_file, network, engine):
    ending = cli("locate", scene_file(), "--network", network, "--engine", engine, "--json")
    (fix,) = ending.json["fixes"]
    assert (ending.status, ending.err, ending.json["unit"]) == (0, "", "m")
    assert fix["position"] == pytest.approx(TARGET, abs=0.1)
    assert (fix["status"], fix["alternatives"], len(fix["std"])) == ("ok", [], 2)
    assert (fix["iterations"] > 0) == (engine == "euler")
    assert "rmse" not in ending.json


def test_a_drawn_scene_has_a_truth_and_follows_its_seed(cli):
    first, again, other = (cli("locate", "paper-2d", "--seed", seed, "--json").json for seed in (1, 1, 2))
    assert first == again
    assert first["fixes"] != other["fixes"]
    assert first["rmse"] == pytest.approx(np.linalg.norm(np.subtract(first["fixes"][0]["position"], 50)))


def test_locate_prints_a_readable_fix(cli, scene_file):
    header, _, row, cost, *host = cli("locate", scene_file()).out.splitlines()
    assert cost.startswith("Cost: 2 starts") and "closed-form trilateration" in " ".join(host)
    assert header.split()[:5] == ["x", "(m)", "y", "(m)", "status"]
    assert [float(cell) for cell in row.split()[:2]] == pytest.approx(TARGET, abs=0.1)


@pytest.mark.parametrize("engine", ["euler", "ode", "spice"])
def test_simulate_runs_from_the_start_to_t_stop(cli, scene_file, engine):
    ending = cli("simulate", scene_file(), "--engine", engine, "--start=-300,200", "--t-stop", 300, "--json")
    result = ending.json
    path = np.column_stack([result["outputs"]["x"], result["outputs"]["y"]])
    assert (ending.status, result["status"], len(path)) == (0, "ok", len(result["t"]))
    assert [result["t"][0], result["t"][-1]] == pytest.approx([0, 300])
    assert path[0] == pytest.approx([-300, 200])
    assert path[-1] == pytest.approx(TARGET, abs=0.01)
    assert (result["iterations"] is not None) == (engine == "euler")


def test_simulate_writes_what_the_api_returns(cli, scene_file):
    ending = cli("simulate", scene_file(), "-o", "wave.csv")
    header, *rows = csv.reader(Path("wave.csv").read_text().splitlines())
    transient = analognet.simulate("scene.toml")
    assert (ending.status, header, transient.engine) == (0, ["t", "x", "y"], "ode")
    assert pytest.approx(np.array([transient.t, *transient.outputs.values()])) == np.array(rows, float).T
    assert "Settled at" in ending.out


def test_paper_tuning_takes_rho_and_dt(cli, scene_file):
    def iterations(*options):
        common = ["--engine", "euler", "--tuning", "paper", "--start=0,0", "--json"]
        return cli("simulate", scene_file(), *common, *options).json["iterations"]

    assert iterations("--dt", 0.01) == pytest.approx(2 * iterations("--dt", 0.02), rel=0.02)
    assert iterations("--dt", 0.02, "--rho", 0.02) > iterations("--dt", 0.02)


@pytest.mark.parametrize(
    ("scene", "network", "neurons", "formula"),
    [("paper-2d", "rnfnn", 2 + 6, 9 + 8 * 6), ("paper-3d", "mlpnn", 3 + 2 * 11, 30 + 15 * 11)],
)
def test_count_stands_beside_the_papers_formula(cli, scene, network, neurons, formula):
    result = cli("count", scene, "--network", network, "--json").json
    blocks = result["blocks"]
    assert result["neurons"] == blocks["integrator"] == neurons
    assert result["multiplications"] == {"counted": blocks["gain"] + blocks["multiplier"], "formula": formula}
    assert f"{formula} = MN + " in cli("count", scene, "--network", network).out


def test_count_needs_no_ranges(cli, scene_file):
    assert cli("count", scene_file(ranges=None), "--json").json["neurons"] == 8


@pytest.mark.parametrize("options", [[], ["--network", "mlpnn", "--form", "lean"]])
def test_a_deck_prints_its_answer(cli, scene_file, printed_by_ngspice, options):
    assert cli("netlist", scene_file(), "-o", "deck.cir", *options).status == 0
    assert printed_by_ngspice("deck.cir") == pytest.approx({"x": 50, "y": 80}, abs=0.02)
    assert cli("netlist", "scene.toml", *options).out == Path("deck.cir").read_text()


def test_a_file_name_stays_a_comment_in_the_deck(cli, scene_file):
    deck = cli("netlist", scene_file("a\nRstray 1 0 1.toml")).out
    assert [line[0] for line in deck.splitlines() if "Rstray" in line] == ["*"]


@pytest.mark.parametrize("command", ["simulate", "netlist"])
def test_a_doubtful_scene_gets_a_warning(cli, checkout, command):
    ending = cli(command, checkout / "tests/cases/anchors-in-a-line.toml")
    assert ending.status == 0
    assert ending.err.startswith("warning: ambiguous")

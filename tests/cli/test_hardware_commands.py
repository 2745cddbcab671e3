import csv
from pathlib import Path

import numpy as np
import pytest

PROBLEM = """
minimize = "(x - a)^2 + 2*(y + 1)^2"
parameters = { a = 2.0 }
variables = { x = { start = 0.0 }, y = { start = 0.0 } }
"""


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


@pytest.mark.parametrize(
    ("scene", "boards", "bound"), [("paper-2d", 1000, 0.4744), ("paper-3d", 400, 0.4204)]
)
def test_standard_parts_reach_the_bound_in_four_rounds(cli, scene, boards, bound):
    found = cli("yield", scene, "--snr", 30, "--boards", boards, "--within", 1, "--json", "-o", "b.csv").json
    assert found["root_crlb"] == pytest.approx(bound, rel=1e-3)
    assert found["rmse"] < 1.1 * bound and found["failed"] == 0
    assert found["rmse_by_round"][0] > 10 * bound > 8 * found["rmse_by_round"][2]
    assert found["direct"]["rmse"] > 20 * bound
    errors = np.linalg.norm(
        [[float(cell) for cell in list(row.values())[2:]] for row in rows_of("b.csv")], axis=1
    )
    assert found["yield"] == pytest.approx((errors <= 1).mean()) and 0.9 < found["yield"] < 1
    assert found["rmse"] == pytest.approx(np.sqrt((errors**2).mean()))


def test_hardware_of_a_scene(cli):
    found = cli("hardware", "paper-2d", "--json", "-o", "bill.csv", "--boards", 8).json
    assert [(row["kind"], int(row["count"])) for row in rows_of("bill.csv")] == [
        (item["kind"], item["count"]) for item in found["parts"]
    ]
    assert found["power_w"] == pytest.approx(sum(item["power_w"] for item in found["parts"]))
    assert found["energy_j"] == pytest.approx(found["power_w"] * found["latency_s"], rel=0.01)
    assert [design["counts"]["multiplier"] for design in found["designs"]] == [36, 16, 36, 16]
    assert found["verdict"].startswith("Digital wins") and found["digital"]["latency_s"] < found["latency_s"]
    *causes, everything = found["error_budget"]
    assert {cause["name"] for cause in causes[:2]} == {"tolerance", "offset"}
    assert everything["final"] < 0.1 * everything["first"]
    assert not any(fit["fits"] for fit in found["devices"])


def test_a_scene_with_ranges_and_no_target(cli, scene_file):
    ending = cli("hardware", scene_file(), "--form", "direct", "--boards", 4)
    assert ending.status == 0 and "rnfnn, direct, one solve, standard parts" in ending.out
    assert "RMSE after each round" in cli("yield", scene_file(), "--boards", 4).out


def test_antennas_alone_give_a_parts_list(cli, scene_file):
    ending = cli("hardware", scene_file(ranges=None), "--boards", 2, "--json")
    assert ending.json["counts"]["multiplier"] == 16 and "stands in" in ending.err
    assert ending.json["rmse"] < 1 and ending.json["cost"]["transients"] > ending.json["transients"]


def test_a_problem_on_better_parts_errs_less(cli):
    Path("p.toml").write_text(PROBLEM)
    Path("mine.toml").write_text("[resistor]\ntolerance = 0.1\n[supply]\nheadroom = 2")
    parts = ("ideal", "precision", "standard", "mine.toml")
    errors = [
        cli("yield", "p.toml", "--parts", name, "--boards", 50, "--json").json["rmse"] for name in parts
    ]
    assert errors[0] < 1e-4 and (np.diff(np.log(errors)) > 1).all()
    found = cli("hardware", "p.toml", "--json").json
    assert found["error_budget"][0]["name"] == "tolerance" and all(fit["fits"] for fit in found["devices"])
    assert "LUCIDAC: fits one" in cli("hardware", "p.toml").out


@pytest.mark.parametrize(
    ("source", "network"), [("decay.toml", "system"), ("decay.json", "saved"), ("p.toml", "rnfnn")]
)
def test_the_network_is_named_for_what_it_is(cli, source, network):
    Path("p.toml").write_text(PROBLEM)
    Path("decay.toml").write_text('t_stop = 1\n[derivatives]\nx = "-x"\n[variables]\nx = 1')
    assert cli("netlist", "decay.toml", "-o", "decay.json").status == 0
    assert cli("yield", source, "--boards", 2).out.startswith(f"{network} on 2 boards")
    assert cli("yield", source, "--boards", 2, "--json").json["network"] == network
    assert f"* {source}, {network}\n" in cli("netlist", source).out


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        (["--boards", 0], "boards is 0"),
        (["--within", -1], "within is -1"),
        (["--parts", "bad.toml"], "opamp.offset"),
        (["--form", "direct", "--rounds", 2], "--form direct"),
    ],
)
def test_bad_input_writes_nothing(cli, arguments, word):
    Path("bad.toml").write_text("[opamp]\noffset = 'small'")
    assert cli("yield", "paper-2d", "-o", "out.csv", *arguments).failed(2, word)
    assert cli.files() == ["bad.toml"]

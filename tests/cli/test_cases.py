"""Each scene in tests/cases gives, through the command, the answer in its first line."""

from pathlib import Path

import numpy as np
import pytest

from analognet.engines.native.spares import Spares
from analognet.graph.values import Filled
from analognet.radar.search import descent
from sims.search import without_closed_form

CASES = Path(__file__).parents[1] / "cases"
ANSWERS = {
    "aircraft-above-the-array": ("ok", [[1200, -800, 4000]], 0.5),
    "anchors-in-a-line": ("ambiguous", [[4, 14], [14, 4]], 0.02),
    "level-anchors-in-a-room": ("ok", [[2, 5, 1]], 0.02),
    "level-anchors": ("ambiguous", [[2, 5, 1], [2, 5, 4]], 0.02),
    "local-minimum": ("ok", [[6, 6]], 0.02),
    "map-coordinates": ("ok", [[500050, 5400050]], 0.5),
    "near-an-anchor": ("ok", [[2.9666, 3.2727]], 0.003),
    "passive-radar": ("ambiguous", [[2.5, 1.5, 3], [2.5236, 1.4515, -2.8053]], 0.002),
    "silent-transmitter": ("ok", [[50, 50]], 0.5),
    "target-on-an-antenna": ("ok", [[1500, -1800]], 0.5),
}
COMPLAINTS = {"multipath": "tx5_rx1", "ranges-in-the-wrong-unit": "baseline", "one-range": "cannot fix"}


def test_no_case_is_left_out():
    assert {path.stem for path in CASES.glob("*.toml")} == {*ANSWERS, *COMPLAINTS}


def is_right(cli, name):
    status, expected, tolerance = ANSWERS[name]
    ending = cli("locate", CASES / f"{name}.toml", "--json")
    (fix,) = ending.json["fixes"]
    found = [fix["position"], *fix["alternatives"]]
    as_said = (ending.status, fix["status"], len(found)) == (0, status, len(expected))
    return as_said and all(pytest.approx(point, abs=tolerance) in found for point in expected)


@pytest.mark.parametrize("name", ANSWERS)
def test_the_answer(cli, name):
    assert is_right(cli, name)


@pytest.mark.parametrize("name", ANSWERS)
def test_the_network_finds_the_answer_without_the_hosts_closed_form(cli, monkeypatch, name):
    """On exact one-way ranges, that start is the answer already."""
    settling_job = descent.settling_job

    def frozen_job(filled, *controls):
        taus = {
            key: np.full_like(table, 1e30) for key, table in filled.values.items() if key.endswith("_tau")
        }
        return settling_job(Filled(filled.network, filled.values | taus), *controls)

    with without_closed_form():
        assert is_right(cli, name)
        monkeypatch.setattr(descent, "settling_job", frozen_job)
        monkeypatch.setattr(descent, "_spare_rigs", Spares())
        assert not is_right(cli, name)


@pytest.mark.parametrize("name", COMPLAINTS)
def test_the_complaint(cli, name):
    ending = cli("locate", CASES / f"{name}.toml", "--json")
    (fix,) = ending.json["fixes"]
    assert fix["status"] != "ok"
    assert COMPLAINTS[name] in fix["message"]
    assert fix["message"] in ending.err
    assert ending.status == (fix["position"] is None)


def test_one_range_gives_no_position(cli):
    ending = cli("locate", CASES / "one-range.toml", "--json")
    assert ending.failed(1, "underdetermined")
    assert ending.json["fixes"][0]["position"] is None


def test_robust_ignores_the_multipath(cli):
    (plain,) = cli("locate", CASES / "multipath.toml", "--json").json["fixes"]
    (robust,) = cli("locate", CASES / "multipath.toml", "--robust", "--json").json["fixes"]
    assert plain["status"] == "inconsistent"
    assert sum((a - b) ** 2 for a, b in zip(robust["position"], [-500, 600, 550], strict=True)) < 5**2

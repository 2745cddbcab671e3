"""A new target is one package and one line in the table."""

import json
import sys

import pytest

import analognet
from analognet.cli import main
from analognet.targets.table import TARGETS

TOY = r'''
"""An abacus of two rods, whose beads slide a tenth too far."""

from dataclasses import dataclass

import numpy as np

from analognet.targets.interface import Interface, OutputPins
from analognet.targets.readout import nominal_readout
from analognet.targets.trying.rig import Rig
from analognet.targets.sections import Chart, Picture, Section, Table
from analognet.targets.target import Model, Shortfall
from analognet.targets.trying.verification import Specimen

OPTIONS = ()


def lacks(spec):
    rods = len(spec.network.neurons)
    return [Shortfall("rods", rods, 2)] if rods > 2 else []


def design(spec, build):
    return Abacus(spec, np.ones(len(spec.network.read_neurons)))


@dataclass
class Abacus:
    spec: object
    units: object
    warnings = ("the beads rattle",)

    @property
    def interface(self):
        outputs = tuple(OutputPins(name, None) for name in self.spec.network.read_neurons)
        readout = nominal_readout(self.spec, self.units)
        return Interface(inputs=(), outputs=outputs, readout=readout, seconds_per_time=2.0)

    def files(self):
        return {"rods/beads.bin": b"\x00\xff"}

    def facts(self):
        return {"beads": 14, "flick_s": 0.25}

    def sections(self):
        picture = Picture("Frame", '<svg class="frame"></svg>')
        chart = Chart("Slide", lambda axes: axes.plot([0, 1], label="bead"))
        return [Section("Rods", ["Hold it <level>.", Table(["rod"], [["first"]]), picture, chart])]

    def netlist(self, board):
        return {}

    def model(self, boards):
        return Model(Specimen(self.spec, Rig(self.spec.network, {}), self.units / 1.1), 2.0)
'''


@pytest.fixture
def abacus(tmp_path, monkeypatch):
    (tmp_path / "abacus").mkdir()
    (tmp_path / "abacus/__init__.py").write_text(TOY)
    (tmp_path / "decay.toml").write_text('t_stop = 1\nvariables.x = 1\nderivatives.x = "-x"\n')
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(TARGETS, "abacus", "abacus")
    yield
    sys.modules.pop("abacus", None)


def test_a_toy_target_brings_its_files_facts_and_sections(abacus, tmp_path, capfd):
    assert "abacus" not in sys.modules
    assert main(["compile", "decay.toml", "--target", "abacus", "--out", "out", "--board", "2"]) == 0
    out, err = capfd.readouterr()
    assert "250 ms" in out and "the beads rattle" in err and "board has no effect on the target abacus" in err
    assert (tmp_path / "out/rods/beads.bin").read_bytes() == b"\x00\xff"
    assert not (tmp_path / "out/bench.cir").exists()
    design = json.loads((tmp_path / "out/design.json").read_text())
    assert (design["target"], design["pins"], design["facts"]["beads"]) == ("abacus", [], 14)
    page = (tmp_path / "out/report.html").read_text()
    assert all(text in page for text in ("Hold it &lt;level&gt;.", "first", '<svg class="frame">', "Slide"))


def test_what_does_not_fit_is_refused_with_its_counts(abacus, tmp_path, capfd):
    (tmp_path / "three.toml").write_text('t_stop = 1\nderivatives = { x = "y", y = "z", z = "1 - x" }\n')
    assert main(["compile", "three.toml", "--target", "abacus", "--out", "out"]) == 1
    assert "rods: needs 3, holds 2" in capfd.readouterr().err
    assert not (tmp_path / "out").exists()
    with pytest.raises(analognet.EngineError, match="does not fit the target abacus"):
        analognet.compile("three.toml", "abacus")


def test_the_other_commands_run_the_toy_target(abacus, capfd):
    assert main(["simulate", "decay.toml", "--target", "abacus", "--json"]) == 0
    found = json.loads(capfd.readouterr().out)
    assert found["final"]["x"] == pytest.approx(1.1 / 2.71828, rel=1e-3) and found["status"] == "imprecise"
    assert main(["simulate", "decay.toml", "--target", "abacus", "--engine", "spice"]) == 2
    assert "spice cannot run this target's circuit" in capfd.readouterr().err
    for command in ("run", "hardware -n 2", "yield -n 2"):
        assert main([*command.split(), "decay.toml", "--target", "abacus"]) == 0

"""A moving target, held against the same netlist in plain ngspice, played at the true times."""

import csv
import json
import warnings
from dataclasses import replace

import numpy as np
import pytest

import analognet
from analognet import Build, InputError, InputWarning, Options
from analognet.api import tracks
from analognet.api.scene_subject import SceneSubject
from analognet.api.subjects import subject_of
from analognet.cli import main
from analognet.targets.using.playing import play_rows
from sims.pins import plain_spice
from sims.pins.sites import ranges_to, ring

SITE, BUILD = ring(1), Build(target="opamp")
HEADER = ["time", "true_x", "true_y", *SITE.pair_names]


@pytest.fixture(scope="module")
def board():
    return subject_of(SITE).compile(BUILD, Options())


@pytest.fixture
def play(board, tmp_path, monkeypatch):
    """Play rows into the one compiled board."""
    monkeypatch.setattr(SceneSubject, "compile", lambda *_: board)

    def run(rows, header=HEADER, engine=None, **given):
        write(tmp_path / "table.csv", rows, header)
        return analognet.track(SITE, tmp_path / "table.csv", options=Options(engine=engine), **given)

    return run


def write(path, rows, header=HEADER):
    with path.open("w", newline="") as stream:
        csv.writer(stream).writerows([header, *rows])


def circle(seconds, speed):
    angles = speed * np.asarray(seconds) / 700
    places = 700 * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.column_stack([seconds, places, [ranges_to(SITE, place) for place in places]])


@pytest.fixture(scope="module")
def hurried(board):
    """Rows from a fiftieth of a settling time apart to six, and what plain ngspice makes of them."""
    settling = board.design.interface.settling_s
    waits = np.random.default_rng(0).permutation([*[0.02] * 20, *[0.3] * 8, 1.4, 1.6, 3, 6])
    rows = circle(settling * np.cumsum([0, *waits]), 150 / settling)
    seconds = np.append(0, rows[:, 0] + 2 * settling)
    return rows, plain_spice.play(board.design, seconds, rows[[0, *range(len(rows))], 3:]).at(seconds[1:])


@pytest.mark.parametrize("engine", ["rk", "euler", "ode", "spice"])
def test_a_fast_track_is_that_of_plain_ngspice(play, hurried, engine):
    rows, expected = hurried
    with pytest.warns(InputWarning, match="falls behind"):
        found = play(rows, engine=engine)
    trailing = np.linalg.norm(expected - rows[:, 1:3], axis=1)
    assert trailing[1:].min() > 1 and trailing.max() > 8
    assert np.abs(found.position - expected).max() < 0.4
    assert found.behind == pytest.approx(trailing, abs=1.5)
    assert (found.engine, found.cost.transients, found.status[-1]) == (engine, 1, "imprecise")


def test_at_the_highest_speed_plain_ngspice_trails_by_the_rmse(play, board):
    found, settling = play(circle([0, 1], 10)), board.design.interface.settling_s
    rmse, trailing = board.design.verification.rmse, []
    for end, heading in [((0, 0), (1, 0)), ((600, -600), (0, 1)), ((-600, 600), (-1, 0))]:
        seconds = settling * np.array([0, 1, 3, 5])
        places = end - found.highest_speed * settling * np.outer([2, 2, 0, 0], heading)
        run = plain_spice.play(board.design, seconds, np.array([ranges_to(SITE, one) for one in places]))
        trailing.append(np.linalg.norm(np.diff(run.at(seconds[2:]), axis=0)))
    assert 0.6 * rmse < min(trailing) and max(trailing) < 1.05 * rmse
    assert np.mean(trailing) / found.highest_speed == pytest.approx(found.lag, rel=0.15)


@pytest.mark.parametrize(("engine", "count"), [(None, 2000), ("spice", 6)])
def test_a_span_of_billions_of_time_constants_costs_no_more(play, engine, count):
    found = play(circle(3600.0 * np.arange(count), 0.1), engine=engine)
    assert set(found.status) == {"ok"} and found.errors.max() < 2.5
    assert found.cost.iterations < 1000 * count


def test_the_circuit_is_never_reset():
    """A double well stays where a push left it, for far longer than any stretch that runs by itself."""
    well = analognet.Problem(
        minimize="(x^2 - 1)^2 - push*x",
        variables={"x": 0.5},
        parameters={"push": {"value": 0, "range": [-3, 3]}},
    )
    with warnings.catch_warnings(action="ignore"):
        board = subject_of(well).compile(Build(target="behavioral"), Options())
    pushes = np.array([0, -3, *[0] * 60, 3, 0, 0], dtype=float)[:, None]
    found = play_rows(board, 1e6 * np.arange(len(pushes)), pushes, "rk").outputs[:, 0]
    assert np.sign(found).tolist() == [1, *[-1] * 61, 1, 1, 1]


def test_bad_rows_are_flagged_and_cost_no_other(play):
    clean = circle(np.arange(12.0), 5)
    rows = clean.tolist()
    rows[2][4], rows[4][5], rows[6][0], rows[8][6], rows[10][3:] = "", 9_876.5, "", "oops", [""] * 9
    order = np.random.default_rng(0).permutation(12)
    with pytest.warns(InputWarning) as notes:
        found = play([rows[row] for row in order])
    told = " ".join(str(note.message) for note in notes)
    assert all(words in told for words in ("not in the order", "1 row is saturated", "2 rows are invalid"))
    back = order.argsort()
    flagged = {2: "imprecise", 4: "saturated", 6: "invalid", 8: "invalid", 10: "underdetermined"}
    assert found.status[back].tolist() == [flagged.get(row, "ok") for row in range(12)]
    assert "tx1_rx2 is missing" in found.messages[back[2]] and "tx1_rx3 is 9876.5" in found.messages[back[4]]
    position, placed = found.position[back], [0, 1, 2, 3, 5, 7, 9, 11]
    assert np.isnan(np.delete(position, placed, axis=0)).all()
    assert position[placed] == pytest.approx(play(clean).position[placed], abs=0.05)


def test_rows_that_share_a_time_share_a_position(play):
    rows = circle([0, 1, 1.2, 2], 10)
    rows[2, 0] = 1
    with pytest.warns(InputWarning, match="1 of the rows repeat a time"):
        found = play(rows)
    assert found.position[1] == pytest.approx(found.position[2])
    assert found.position[1] == pytest.approx(rows[1:3, 1:3].mean(axis=0), abs=1.5)


@pytest.mark.parametrize(
    ("name", "cells", "given", "seconds"),
    [
        ("t", ["5", "5.5", "7"], {}, [0, 0.5, 2]),
        ("Time (ms)", ["5", "505", "2005"], {}, [0, 0.5, 2]),
        ("t", ["999.5", "1,000.0", "1 001,5"], {}, [0, 0.5, 2]),
        ("timeUs", ["0", "500000", "2000000"], {}, [0, 0.5, 2]),
        ("time [min]", ["0", "1", "2"], {}, [0, 60, 120]),
        ("times", ["0", "1", "2"], {"time_unit": "h"}, [0, 3600, 7200]),
        ("time", ["0 ms", "500 ms", "2 s"], {}, [0, 0.5, 2]),
        ("timestamp", ["1714818600000", "1714818600500", "1714818602000"], {}, [0, 0.5, 2]),
        ("stamp", [f"17148186{n}000000001" for n in ("00", "01", "03")], {}, [0, 1, 3]),
        ("time", ["23:59:59.5", "00:00:00", "00:00:01.5"], {}, [0, 0.5, 2]),
        ("datetime", ["2024-05-04T23:59:59Z", "2024-05-05 02:00:00+02:00", "2024-05-06"], {}, [0, 1, 86401]),
        ("note", ["a", "b", "c"], {"interval": 0.25}, [0, 0.25, 0.5]),
    ],
)
def test_times_are_read_as_seconds(play, name, cells, given, seconds):
    rows = [[cell, *row[1:]] for cell, row in zip(cells, circle([0, 1, 2], 5), strict=True)]
    assert play(rows, [name, *HEADER[1:]], **given).t == pytest.approx(seconds, abs=1e-9)


def test_a_comma_in_a_time_follows_the_ranges_decimal_mark(play):
    def times(*cells):
        return play([[cell, *row[1:]] for cell, row in zip(cells, circle([0, 1, 2], 5), strict=True)]).t

    with pytest.warns(analognet.InputWarning, match="the time '1,001' was read as 1001"):
        assert times("999", "1,001", "1,004").tolist() == [0, 2, 5]
    assert times("0,999", "1,001", "1,004") == pytest.approx([0, 0.002, 0.005])


def test_a_long_table_with_only_epochs(play):
    pairs = [(m, n) for m in (1, 2, 3) for n in (1, 2, 3)]
    wide = circle([0, 1, 2], 50)
    rows = [[int(row[0]), *pair, one] for row in wide for pair, one in zip(pairs, row[3:], strict=True)]
    with pytest.warns(InputWarning, match="read as seconds"):
        found = play(rows, ["epoch", "tx", "rx", "range"])
    assert found.position == pytest.approx(wide[:, 1:3], abs=2) and found.rmse is None


@pytest.mark.parametrize(
    ("name", "cells", "given", "words"),
    [
        ("note", "abc", {}, "no times .*--interval"),
        ("time", ["noon", "later", "3"], {}, "'noon', which is no time"),
        ("time", "111", {}, "same 'time'"),
        ("tag", "ABA", {"interval": 1}, "2 targets"),
        ("time", "123", {"interval": -1}, "interval is -1"),
        ("time", "123", {"time_unit": "days"}, "time_unit"),
        ("time", "123", {"build": Build()}, "give a target"),
        ("time", "123", {"build": replace(BUILD, rounds=2)}, "rounds does not apply"),
    ],
)
def test_what_cannot_be_played_names_the_cure(play, name, cells, given, words):
    rows = [[cell, *row[1:]] for cell, row in zip(cells, circle([0, 1, 2], 5), strict=True)]
    with pytest.raises(InputError, match=words):
        play(rows, [name, *HEADER[1:]], **given)


def test_a_pin_that_never_has_a_range_is_refused(play):
    with pytest.raises(InputError, match="tx3_rx3 is missing from every row"), pytest.warns(InputWarning):
        play([[*row[:-1], ""] for row in circle([0, 1], 5)])


def test_the_command_puts_the_lpnn_beside_the_rnfnn(play, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    designs, design_for = [], tracks.design_for
    monkeypatch.setattr(
        tracks, "design_for", lambda *given: (designs or designs.append(design_for(*given)) or designs)[0]
    )
    rows = circle(np.arange(20.0), 50)
    write(tmp_path / "table.csv", rows)
    antennas = f"transmitters = {SITE.transmitters.tolist()}\nreceivers = {SITE.receivers.tolist()}\n"
    (tmp_path / "site.toml").write_text(
        antennas + "sigma = 4\n[region]\nmin = [-1e3, -1e3]\nmax = [1e3, 1e3]"
    )
    command = ["simulate", "site.toml", "--target", "opamp", "-m", "table.csv"]

    assert main([*command, "--json", "-o", "track.csv"]) == 0
    result = json.loads(capfd.readouterr().out)
    positions = np.array([row["position"] for row in result["track"]])
    assert positions == pytest.approx(rows[:, 1:3], abs=2)
    written = list(csv.DictReader((tmp_path / "track.csv").read_text().splitlines()))
    assert [[float(row["x"]), float(row["y"])] for row in written] == positions.tolist()
    own, other = result["networks"]["rnfnn"], result["networks"]["mlpnn"]
    assert result["lag_s"] == own["lag_s"] != other["lag_s"] and other["power_w"] > own["power_w"]
    assert other["rmse"] < 2 and other["highest_speed"] > 0

    assert main(command) == 0
    text = capfd.readouterr().out
    assert all(word in text for word in ("rnfnn", "mlpnn", "lag", "highest speed", "m/s"))
    assert main([*command[:2], *command[4:]]) == main([*command[:4], "--interval", "1"]) == 2
    assert "give a target" in (errors := capfd.readouterr().err) and "--interval is for a table" in errors

"""The command as a process: starting, signals, pipes and terminals."""

import os
import pty
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import analognet
from analognet.cli.app import COMMANDS
from analognet.cli.exits import exit_status
from analognet.engines.threads import check_cancelled, map_chunks

# Far above the second or two that stopping takes, and far below the time that the work would.
PATIENCE = 20


@contextmanager
def started(command, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(command, text=True, **streams) as process:
        signal.signal(signal.SIGINT, before)
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_help_loads_no_heavy_library(program):
    code = "import sys, analognet.cli; analognet.cli.main(['--help']); print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert set(COMMANDS) <= set(words)
    assert not {"numpy", "scipy", "llvmlite", "matplotlib", "networkx", "PySpice", "dask"} & set(words)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(cli, command):
    ending = cli(command, "--help")
    assert ending.status == 0
    assert ending.out.startswith(f"Usage: analognet {command}")


def test_version(cli):
    assert cli("--version").out == f"analognet {analognet.__version__}\n"


@pytest.mark.parametrize(("line", "words"), [("lo", ["locate"]), ("locate x --engine s", ["spice"])])
def test_shell_completion(cli, monkeypatch, line, words):
    monkeypatch.setenv("_ANALOGNET_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"analognet {line}")
    monkeypatch.setenv("COMP_CWORD", str(len(line.split())))
    assert cli().out.split() == words


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_ngspice_and_no_file(cli, program, scene_file, table_file, hung_ngspice, number):
    options = ["-m", table_file(50), "--engine", "spice", "--threads", "2", "-o", "fixes.csv"]
    with started([*program, "locate", scene_file(), *options]) as process:
        wait_until(lambda: len(hung_ngspice()) == 2, process)
        process.send_signal(number)
        out, err = process.communicate(timeout=PATIENCE)
    assert (process.returncode, out, err) == (128 + number, "", "")
    assert cli.files() == ["scene.toml", "table.csv"]
    for child in hung_ngspice():
        with pytest.raises(ProcessLookupError):
            os.kill(child, 0)


def test_ctrl_c_stops_the_native_kernel(cli, program, scene_file, table_file):
    endless = ["-m", table_file(5000), "--t-stop", "1e7", "--dt", "0.1", "--threads", "2", "-o", "fixes.csv"]
    with started([*program, "locate", scene_file(), *endless]) as process:
        wait_until(lambda: len(cli.files()) == 3, process)
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=PATIENCE) == ("", "")
    assert (process.returncode, len(cli.files())) == (130, 2)


@pytest.mark.parametrize("line", ["count paper-2d", "locate paper-2d -o -"])
def test_a_closed_pipe_is_quiet(program, line):
    reader, writer = os.pipe()
    os.close(reader)
    with started([*program, *line.split()], stdout=writer) as process:
        os.close(writer)
        assert process.communicate(timeout=120)[1] == ""
    assert process.returncode == 141


def test_progress_shows_on_a_terminal_and_stays_out_of_the_result(cli, program, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = pty.openpty()
    shown, line = b"", ["locate", "paper-2d", "--engine", "ode"]
    prelude = (
        "import sys, analognet.cli; analognet.cli.bars.SECONDS_UNSEEN = 0; sys.exit(analognet.cli.main())"
    )
    with (
        Path("out").open("w") as out,
        started([program[0], "-c", prelude, *line], stdout=out, stderr=terminal) as process,
    ):
        os.close(terminal)
        with suppress(OSError):
            while more := os.read(screen, 4096):
                shown += more
        assert process.wait(120) == 0
    os.close(screen)
    assert b"Locating" in shown
    assert Path("out").read_text() == cli(*line).out


def test_a_signal_that_lands_on_a_worker_thread_still_stops_the_work():
    """The kernel may hand a signal to any thread, and does so to one that has just started ngspice."""
    unstopped = []

    def work(chunk):
        time.sleep(0.3)
        if chunk == 0:
            signal.pthread_kill(threading.get_ident(), signal.SIGTERM)
        for _ in range(100 * PATIENCE):
            check_cancelled()
            time.sleep(0.01)
        unstopped.append(chunk)

    assert exit_status(lambda: len(list(map_chunks(work, [0, 1], threads=2)))) == 128 + signal.SIGTERM
    assert not unstopped


LIBRARIES = "scipy networkx matplotlib PySpice highspy pyproj openpyxl pydantic rich"
BOARDS_AND_PROBLEMS = "analognet.targets.opamp analognet.radar.board.locating analognet.problems"
NOT_FOR_A_FIX = (
    f"{LIBRARIES} {BOARDS_AND_PROBLEMS} analognet.targets.using analognet.api.subjects analognet.studies "
    "analognet.report analognet.cli.run"
)


def command_line(line):
    return f"from analognet.cli import main; assert main({line.split()}) == 0"


@pytest.mark.parametrize(
    ("code", "unneeded"),
    [
        (command_line("locate paper-2d"), NOT_FOR_A_FIX),
        (command_line("locate scene.toml --json --seed 3 --dt 0.1"), NOT_FOR_A_FIX),
        (command_line("locate scene.toml -m table.csv -o fixes.csv"), NOT_FOR_A_FIX),
        (
            "import analognet; analognet.locate('scene.toml')",
            f"{NOT_FOR_A_FIX} typer numpy.random concurrent.futures",
        ),
        ("import analognet as a; a.locate(a.load_scene('scene.toml').replace(sigma=None))", NOT_FOR_A_FIX),
        (command_line("simulate scene.toml --engine euler"), f"{LIBRARIES} {BOARDS_AND_PROBLEMS}"),
        ("import analognet; analognet.count('paper-2d')", f"{LIBRARIES} {BOARDS_AND_PROBLEMS}"),
    ],
    ids=["built-in", "file", "table", "locate()", "no sigma", "simulate", "count()"],
)
def test_nothing_is_loaded_that_is_not_needed(cli, program, scene_file, table_file, code, unneeded):
    scene_file(), table_file(3)
    script = f"{code}; import sys; print(*sys.modules)"
    loaded = set(subprocess.check_output([program[0], "-c", script], text=True).splitlines()[-1].split())
    assert "llvmlite" in loaded
    assert not loaded & set(unneeded.split())


def test_garbage_is_collected_as_usual_once_the_modules_are_loaded(program):
    script = """
import gc, weakref, analognet.cli
usual = gc.get_threshold()
analognet.cli.main()
class Loop:
    def __init__(self):
        self.itself = self
kept = [[] for _ in range(30_000)]
loop = weakref.ref(Loop())
kept += [[] for _ in range(30_000)]
assert gc.get_freeze_count() and gc.get_threshold() == usual and loop() is None
"""
    subprocess.run([program[0], "-c", script, "locate", "paper-2d"], check=True)

"""The speed benchmark's machinery. Nothing here depends on a time."""

import os
from pathlib import Path

import pytest

from analognet.engines.native import machine
from sims import bench_speed
from sims.speed import widths
from sims.speed.processes import in_new_process


@pytest.mark.parametrize(
    ("features", "titles"),
    [
        ("+avx2,+avx512f", ["AVX-512", "held to AVX2"]),
        ("+avx2,-avx512f", ["AVX2"]),
        ("+neon", ["full width"]),
    ],
)
def test_each_width_that_the_processor_has_runs_once(monkeypatch, capsys, features, titles):
    environments = []

    def run(_work, environment):
        environments.append(environment)
        return {("ours", "theirs"): len(environments)}

    monkeypatch.setattr(machine, "processor", lambda: ("some", features))
    monkeypatch.setattr(bench_speed, "in_new_process", run)
    bench_speed.main([])
    assert ["OPENBLAS_CORETYPE" in each for each in environments] == [False, True][: len(titles)]
    header, _, row = capsys.readouterr().out.strip().splitlines()[-3:]
    assert header == f"| analognet | against | {' | '.join(titles)} |"
    assert row == f"| ours | theirs | {' | '.join('12'[: len(titles)])} |"


def test_a_width_that_the_processor_lacks_is_refused(monkeypatch, capsys):
    monkeypatch.setattr(machine, "processor", lambda: ("some", "+neon"))
    with pytest.raises(SystemExit):
        bench_speed.main(["--width", "avx2"])
    assert "invalid choice" in capsys.readouterr().err


@pytest.mark.skipif("+avx512f" not in machine.processor()[1], reason="needs AVX-512")
@pytest.mark.parametrize("width", ["full", "avx2"])
def test_a_new_process_has_the_width_that_was_asked_for(monkeypatch, width):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    before = dict(os.environ)
    assert in_new_process(widths.using_avx512, widths.environment(width)) == (
        ["analognet", "NumPy"] if width == "full" else []
    )
    assert dict(os.environ) == before

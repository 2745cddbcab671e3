"""The speed benchmark's machinery. Nothing here depends on a time."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from analognet.engines.native import machine
from analognet.engines.native.listing import Listing
from analognet.engines.native.tape import Program, inputs
from sims import bench_speed
from sims.speed import peak, widths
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


@pytest.mark.skipif("+avx512f" not in machine.processor()[1], reason="needs AVX-512")
def test_numba_s_machine_code_is_held_to_avx2():
    pytest.importorskip("numba")
    script = """
import numba, numpy
add = numba.njit(lambda values: values.sum(), fastmath=True)
add(numpy.ones(9))
print(*add.inspect_asm().values())
"""
    environment = os.environ | widths.environment("avx2")
    code = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert "%ymm" in code and "%zmm" not in code


def test_the_limit_counts_instructions_in_the_loop_and_a_fused_pair_once():
    x, y, a, b = inputs(4)
    updates = {x: x * y + a * b, y: (x - y) * (x + a)}
    listing = Listing(Program([x, y, a, b], [x], updates))
    assert peak.counts(listing) == {peak.PRODUCTS: 2, peak.SUMS: 2}


@pytest.mark.parametrize("chains", peak.CHAINS)
def test_a_peak_loop_does_the_work_that_it_is_credited_with(chains):
    kernel = peak.arithmetic(7, chains)
    assert peak.counts(kernel.listing)[peak.PRODUCTS] == peak.OPERATIONS_PER_PASS
    assert peak.run(kernel, 2).tolist() == [[1 + 7]] * 2

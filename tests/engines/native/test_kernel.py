import os
import platform
import signal
import subprocess
import sys
import threading

import llvmlite.binding as llvm
import numpy as np
import pytest

from analognet.engines.native import codegen, kernel, machine
from analognet.engines.native.driver import driver_text
from analognet.engines.native.interpreter import interpreter_text
from analognet.engines.native.kernel import Job, Kernel
from analognet.engines.native.tape import Program, if_less, inputs
from analognet.engines.threads import map_chunks

ZERO = np.zeros((1, 1))


def halving():
    """Halves a number until it is below twice a limit, and counts the halvings."""
    number, limit, count = inputs(3)
    updates = {number: number * 0.5, count: count + 1}
    done = if_less(updates[number], limit * 2.0, 1, 0)
    return Kernel(Program([number, limit, count], [number, count], updates, done))


def tangle(length):
    """A loop of random arithmetic, in which values live long enough to cross segments."""
    rng = np.random.default_rng(length)
    a, b, c, count = inputs(4)
    values = [a, b, c, c * c + 1.0]
    for _ in range(length):
        x, y, z = (values[index] for index in rng.integers(len(values), size=3))
        values.append([x * y - z, (x - y * z) / (x * x + 1.0), if_less(x, y, -z, x)][rng.integers(3)] * 0.6)
    mean = sum(values) / len(values)
    updates = {a: mean, b: a, count: count + 1}
    return Program([a, b, c, count], [a, b, values[-1]], updates, if_less(count, c * 9.0, 0, 1))


@pytest.mark.parametrize("trials", [0, 1, 7, 8, 9, 1001])
def test_lanes_are_refilled_whenever_their_trials_end(tier, trials):
    powers = np.random.default_rng(1).integers(1, 60, trials)
    found = halving()([1.5 * 2.0 ** powers[:, None], np.ones((1, 1)), ZERO], trials)
    np.testing.assert_array_equal(found, np.column_stack([np.full(trials, 1.5), powers]))


@pytest.mark.parametrize("trials", [1, 7, 8, 17])
def test_tables_may_have_any_memory_layout(tier, trials):
    a, b, c = inputs(3)
    compiled = Kernel(Program([a, b, c], [a - b + c]))
    wide = np.random.default_rng(2).random((2 * trials, 4))
    for table in (wide[:trials, :2], np.asfortranarray(wide[:trials, :2]), wide[::-2, ::-2]):
        found = compiled([table, np.empty((trials, 0)), np.array([[3.0]])], trials)
        np.testing.assert_array_equal(found[:, 0], table[:, 0] - table[:, 1] + 3)


@pytest.mark.parametrize("fuel", [1, 3, 10**6])
@pytest.mark.parametrize("order", "CF")
def test_a_trial_takes_all_its_numbers_to_whichever_lane_is_free(tier, fuel, order):
    """Among them are a shared one, one made from that, and outputs that the loop never reads."""
    total, count, limit, step, tag, shared = inputs(6)
    updates = {total: total + (step + shared) + shared / 4, count: count + 1}
    outputs = [total, tag, tag - shared, count + limit]
    done = if_less(updates[count], limit, 0, 1)
    adding = Kernel(Program([total, count, limit, step, tag, shared], outputs, updates, done))
    adding.passes_per_slice = fuel
    table = np.array(np.random.default_rng(5).integers(1, 40, (75, 3)), dtype=float, order=order)
    job = Job(adding, [ZERO, ZERO, table, np.array([[8.0]])], 75)
    for _ in range(2):
        limits, steps, tags = table.T
        np.testing.assert_array_equal(job.run().T, [limits * (steps + 10), tags, tags - 8, 2 * limits - 1])
        table += 1


def test_updates_happen_all_at_once(tier):
    a, b, count = inputs(3)
    updates = {b: a + b, a: b, count: count + 1}
    fibonacci = Kernel(Program([a, b, count], [a], updates, if_less(count, 9, 0, 1)))
    assert fibonacci([np.array([[0.0, 1.0, 0.0]])], 1)[0, 0] == 55


@pytest.mark.parametrize("flag", [0.0, -0.0, np.nan, 1.0, -2.0, np.inf])
@pytest.mark.parametrize("depth", [1, codegen.DEEPEST_CHOICE + 2])
@pytest.mark.parametrize("constant", [True, False])
def test_a_loop_ends_on_any_number_but_zero_however_it_is_chosen(tier, flag, depth, constant):
    count, given = inputs(2)
    done = flag if constant else given
    for _ in range(depth):
        done = if_less(count, 2, 0, if_less(count, 6, done, 1))
    counting = Kernel(Program([count, given], [count], {count: count + 1}, done))
    assert counting([np.array([[0.0, flag], [1.0, flag]])], 2).tolist() == [[3 if abs(flag) > 0 else 7]] * 2


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("no_cache", ["0", "1"])
def test_compiled_functions_keep_little_memory(monkeypatch, no_cache):
    """In a new process, since this one has freed memory that would hide the growth."""
    monkeypatch.setenv("ANALOGNET_NO_CACHE", no_cache)
    script = """
import mmap
from analognet.engines.native.interpreter import interpreter_text
from analognet.engines.native.machine import Function
kept = []
for _ in range(21):
    kept.append(Function(interpreter_text(), "advance"))
    print(int(open("/proc/self/statm").read().split()[1]) * mmap.PAGESIZE)
"""
    first, *_, last = map(int, subprocess.check_output([sys.executable, "-c", script]).split())
    assert (last - first) / 20 < 300_000


def test_a_job_reads_its_arrays_afresh(tier):
    number = np.array([[8.0]])
    job = Job(halving(), [number, np.ones((1, 1)), ZERO], 1)
    assert job.run()[0, 1] == 3
    number[0, 0] = 64.0
    assert job.run()[0, 1] == 6


def test_tables_that_do_not_fit_are_refused():
    for tables in ([np.ones((2, 2))], [np.ones((3, 3))], [np.ones((2, 3), dtype=np.float32)]):
        with pytest.raises(ValueError, match="reads"):
            halving()(tables, 2)


@pytest.mark.parametrize("longest", [40, 10_000])
@pytest.mark.parametrize("width", [4, 8])
def test_compiling_in_mid_run_changes_no_bit(monkeypatch, longest, width):
    monkeypatch.setattr(codegen, "vector_width", lambda: width)
    monkeypatch.setattr(codegen, "SEGMENT_LENGTH", longest)
    monkeypatch.setattr(codegen, "LONGEST_LOOP", longest)
    tables = [np.random.default_rng(3).random((101, 3)), ZERO]
    found = []
    for passes in (10**9, 0, 25):
        monkeypatch.setattr(kernel, "PASSES_BEFORE_COMPILING", passes)
        tangled = Kernel(tangle(80))
        found.append(tangled(tables, 101))
        assert bool(tangled.functions) == (passes < 10**9)
    assert np.isfinite(found[0]).all()
    np.testing.assert_array_equal(found[0], found[1])
    np.testing.assert_array_equal(found[0], found[2])


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86 processor")
@pytest.mark.parametrize(("cpu", "needs"), [("haswell", "+avx2"), ("x86-64", "+sse2")])
def test_code_for_older_processors_gives_the_same_answers(monkeypatch, cpu, needs):
    if needs not in machine.processor()[1].split(","):
        pytest.skip(f"this processor cannot run code for {cpu}")
    tables = [np.random.default_rng(4).random((19, 3)), ZERO]
    older, expected = Kernel(tangle(20)), Kernel(tangle(20))(tables, 19)
    monkeypatch.setattr(machine, "processor", lambda: (cpu, ""))
    older.compile()
    np.testing.assert_allclose(older(tables, 19), expected, rtol=1e-11)


def test_all_code_can_be_built_for_arm(monkeypatch):
    texts = [driver_text(), interpreter_text()]
    monkeypatch.setattr(codegen, "Function", lambda *code: texts.append(code[0]) or machine.Function(*code))
    Kernel(tangle(20)).compile()
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        arm = llvm.Target.from_triple("aarch64-unknown-linux-gnu").create_target_machine()
    except RuntimeError:
        pytest.skip("this llvmlite has no ARM back end")
    listings = [arm.emit_assembly(llvm.parse_assembly(text)) for text in texts]
    assert "fmla" in listings[1] and "fmla" in listings[-1]


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_reaches_a_kernel_that_would_never_end(threads):
    endless = halving()
    timer = threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            list(map_chunks(lambda _: endless([np.array([[np.inf, 1.0, 0.0]])], 1), [1, 2, 3], threads))
    finally:
        signal.signal(signal.SIGINT, previous)

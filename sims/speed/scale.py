"""How our own cost grows: with threads, with antennas and with trials."""

import math
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from analognet.arrays import Floats
from analognet.engines import Schedule
from analognet.engines.euler import euler_kernel
from analognet.engines.native.kernel import compiling_at_once
from analognet.engines.threads import map_chunks, tapered_chunks
from analognet.graph.values import Filled
from analognet.radar.noise import draw
from analognet.radar.scene import Scene
from analognet.radar.search.locate import locate
from analognet.solving.options import Options
from analognet.studies.trials import run_trials
from sims.peers.problem import SCENE, STEP, Problem, paper_problem
from sims.speed import peak
from sims.speed.fixes import whole_fixes
from sims.speed.processes import in_new_process
from sims.speed.races import paper_network, run_network
from sims.speed.timing import Entrant, Ratios, figure, print_table, race, require

ARRAY_SIZES = (4, 8, 16, 32, 64)
# A median needs more rounds than a best time does.
ROUNDS = 15


def threads() -> Ratios:
    """Two threads against one, by the wall clock"""
    many = paper_problem(160_000)
    few = many.first(16_384)
    works: dict[str, Callable[[int], Floats]] = {
        "`euler`, paper tuning": lambda n: run_network(few, "euler", Schedule(dt=STEP), n).states,
        "`rk`, paper tuning": lambda n: run_network(few, "rk", Schedule(), n).states,
        "a whole fix, auto tuning": partial(whole_fixes, many),
        "pure arithmetic, for comparison": _arithmetic(len(few)),
    }
    trials = []
    for name, work in works.items():
        with compiling_at_once():
            alone = work(1)
        require(np.array_equal(alone, work(2)), f"{name} changes with the number of threads")
        trials.append(len(alone))
    # They take turns, so that a busy spell on the machine falls on all alike.
    rounds = [[[_timed(work, count) for count in (1, 2)] for work in works.values()] for _ in range(ROUNDS)]
    # The median, since one core alone has lucky spells on a shared host that two rarely have together.
    medians, rows, ratios = np.median(rounds, axis=0), [], []
    for name, count, ((one, _), (two, cores)) in zip(works, trials, medians, strict=True):
        ratios.append(one / two)
        times = (figure(1e6 * seconds / count) for seconds in (one, two))
        rows.append([name, *times, f"{ratios[-1]:.2f}", f"{cores:.2f}"])
    print_table(["", "one thread, µs per trial", "two threads", "speed-up", "cores kept busy"], rows)
    return {
        (f"two threads: {name}", "one thread"): ratio for name, ratio in zip(works, ratios[:-1], strict=False)
    }


def antennas() -> Ratios:
    """Cost against the number of antennas"""
    rows = []
    for size in ARRAY_SIZES:
        first, compiling, iteration = in_new_process(partial(_cost_of_array, size))
        figures = figure(iteration), f"{iteration / size**2:.2f}", f"{first:.2f}", f"{compiling:.2f}"
        rows.append([f"{size} by {size}", *figures])
    header = [
        "M by N",
        "ns per iteration",
        "the same over MN",
        "first `locate`, s",
        "compiling Euler's loop, s",
    ]
    print_table(header, rows)
    return {}


def memory() -> Ratios:
    """Peak memory of a million trials"""
    seconds, megabytes = in_new_process(_million_trials)
    print(f"A million trials take {seconds:.1f} s and {megabytes:.0f} MB.\n")
    return {}


def _arithmetic(trials: int) -> Callable[[int], Floats]:
    """Work with no memory traffic and almost no Python, so its speed-up is the most this machine gives."""
    kernel = peak.arithmetic(passes=1000)

    def work(threads: int) -> Floats:
        sizes = [chunk.stop - chunk.start for chunk in tapered_chunks(trials, 128, trials, threads)]
        return np.concatenate(list(map_chunks(partial(peak.run, kernel), sizes, threads)))

    return work


def _timed(work: Callable[[int], Floats], count: int) -> tuple[float, float]:
    """Seconds by the wall clock, and the CPU time over that."""
    began, used = time.perf_counter(), time.process_time()
    work(count)
    seconds = time.perf_counter() - began
    return seconds, (time.process_time() - used) / seconds


def _cost_of_array(size: int) -> tuple[float, float, float]:
    rng = np.random.default_rng(size)
    transmitters, receivers = rng.uniform([-5000, -5000, 0], [5000, 5000, 3000], (2, size, 3))
    scene = Scene(transmitters=transmitters, receivers=receivers, target=SCENE.target, snr_db=20)
    began = time.process_time()
    fixes = locate(scene, options=Options(threads=1))
    first = time.process_time() - began
    require(
        math.dist(fixes.position[0], np.asarray(scene.target)) < 10, f"{size} by {size} misses its target"
    )

    problem = Problem(draw(scene, 64, rng), np.zeros((64, 3)))
    began = time.process_time()
    euler_kernel(Filled(*paper_network(problem))).compile()
    compiling = time.process_time() - began
    iterations = 4_000_000 // (size + 4) ** 2
    schedule = Schedule(dt=1e-4, tolerance=0.0, max_iterations=iterations)
    steps = Entrant("Euler", lambda: run_network(problem, "euler", schedule).iterations * 1.0)
    race([steps])
    return first, compiling, 1000 * steps.microseconds / float(steps.answers.mean())


def _million_trials() -> tuple[float, float]:
    began = time.perf_counter()
    run_trials(SCENE, 1_000_000, start="paper")
    return time.perf_counter() - began, _peak_megabytes()


def _peak_megabytes() -> float:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # There, `getrusage` would count the parent's peak too.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6

"""Our engines against their peers, on one thread."""

import time
from functools import partial

import numpy as np

from analognet.arrays import Floats
from analognet.engines import Endpoints, Schedule, settle
from analognet.engines.euler import euler_kernel
from analognet.graph import Network
from analognet.graph.values import Filled
from analognet.radar.networks.energies import build_network, layout_of
from analognet.radar.networks.paper_tuning import paper_values
from analognet.radar.search.descent import positions_of
from analognet.solving.options import Options
from sims.peers.problem import PENALTY, STEP, TOLERANCE, Problem, paper_problem
from sims.speed import peak, widths
from sims.speed.timing import Entrant, Ratios, fastest, print_race, race, require

CHECKED_TRIALS = 32
# Loosest first. Each peer runs at the first that makes it as accurate as we are. heyoka's order rises by one
# for each factor of e^2, so these steps skip none.
TOLERANCES = tuple(float(f"{lead}e-{digits}") for digits in range(3, 13) for lead in (3, 1))


def paper_network(problem: Problem) -> tuple[Network, dict[str, Floats]]:
    options = Options(tuning="paper", rho=PENALTY)
    layout = layout_of(problem.measurements, options)
    values = paper_values(problem.measurements, layout, options, problem.starts, np.zeros((1, 1)))
    return build_network(layout), values


def run_network(problem: Problem, engine: str, schedule: Schedule, threads: int = 1) -> Endpoints:
    return settle(*paper_network(problem), engine=engine, schedule=schedule, threads=threads)


def euler() -> Ratios:
    """Euler steps under paper tuning, and the kernel's share of the processor's peak"""
    from sims.peers import jax_flow, jax_lanes, numba_lanes, numba_loop

    problem, schedule = paper_problem(1024), Schedule(dt=STEP, tolerance=TOLERANCE)
    few = problem.first(128)
    ours = Entrant("analognet `euler`", lambda: positions_of(run_network(problem, "euler", schedule)))
    vmaps = [Entrant(f"JAX `vmap`, {n} at a time", partial(jax_flow.euler, few, n)) for n in (8, 16, 32, 128)]
    plain = [Entrant("Numba, one trial at a time", partial(numba_loop.euler, few)), fastest(vmaps)]
    columns = [
        Entrant(f"JAX, an array of {n} trials for each neuron", partial(jax_lanes.euler, few, n))
        for n in (32, 64)
    ]
    across = [
        fastest(columns),
        Entrant("Numba, loops across trials", partial(numba_lanes.euler, problem, generated=False)),
    ]
    generated = Entrant("Numba, code generated for the scene", partial(numba_lanes.euler, problem, True))
    peers, peaks = [*plain, *across, generated], peak.loops()
    race([ours, *peers, *peaks])
    for peer in peers:
        require(peer.distance_from(ours.answers) < 1e-6, f"{peer.name} ends elsewhere")
    print_race([ours, *peers], ours.answers, "distance from ours")

    iterations = run_network(problem, "euler", schedule).iterations.mean()
    listing = euler_kernel(Filled(*paper_network(few))).listing
    peak.print_limit(listing, 1000 * ours.microseconds / iterations, peaks)
    return {
        ("Euler", "the faster of Numba and JAX, written for one trial"): ours.lead_over(fastest(plain)),
        ("Euler", "the same, written across trials"): ours.lead_over(fastest(across)),
        ("Euler", generated.name): ours.lead_over(generated),
    }


def runge_kutta() -> Ratios:
    """Continuous time under paper tuning, each peer at the loosest tolerance that matches our error"""
    ratios = {}
    for title, t_stop in (("until settled", None), ("to t = 5", 5.0)):
        print(f"{title.capitalize()}:\n")
        lead = _race_in_continuous_time(Schedule(t_stop=t_stop, tolerance=TOLERANCE))
        ratios[f"Runge-Kutta, {title}", "the faster of heyoka and Diffrax"] = lead
    return ratios


def _race_in_continuous_time(schedule: Schedule) -> float:
    from sims.peers.scipy_loop import exact_positions

    problem = paper_problem(2048)
    ours = Entrant("analognet `rk`", lambda: positions_of(run_network(problem, "rk", schedule)))
    times = run_network(problem, "rk", schedule).time
    exact = exact_positions(problem.first(CHECKED_TRIALS), times[:CHECKED_TRIALS])
    error = ours.distance_from(exact)
    require(error < 0.01, "rk is a centimetre from solve_ivp")
    solvers = ["Tsit5"] if schedule.t_stop else ["Tsit5", "Kvaerno5"]
    peers = [_heyoka(problem.first(256), times, exact, error)]
    peers += [_diffrax(problem.first(32), times[:32], exact, error, solver) for solver in solvers]
    race([ours, *peers])
    print_race([ours, *peers], exact, "error")
    return ours.lead_over(fastest(peers))


def _heyoka(problem: Problem, times: Floats, exact: Floats, error: float) -> Entrant:
    from sims.peers.heyoka_batch import Batch

    def entrant(tolerance: float, size: int) -> Entrant:
        began = time.process_time()
        solve = partial(Batch(problem, tolerance, size).integrate, problem, times)
        return Entrant(
            f"heyoka, batches of {size}, tolerance {tolerance:g}", solve, time.process_time() - began
        )

    # heyoka has no switch for the instruction set. Batches of 4 have AVX2's width, but keep 32 registers.
    first, *others = (4,) if widths.held() else (8, 4, 16)
    for tolerance in TOLERANCES:
        if (found := entrant(tolerance, first)).distance_from(exact) <= error:
            return fastest([found, *(entrant(tolerance, size) for size in others)])
    raise SystemExit("heyoka never came as close to solve_ivp as rk did")


def _diffrax(problem: Problem, times: Floats, exact: Floats, error: float, solver: str) -> Entrant:
    from sims.peers.jax_flow import integrator

    integrate, began = integrator(solver, len(problem)), time.process_time()
    integrate(problem, 0 * times + 1e-3, 1e-3)
    compiling = time.process_time() - began
    for tolerance in TOLERANCES:
        solve = partial(integrate, problem, times, tolerance)
        if np.linalg.norm(solve()[: len(exact)] - exact, axis=1).max() <= error:
            return Entrant(f"Diffrax `{solver}`, tolerance {tolerance:g}", solve, compiling)
    raise SystemExit(f"Diffrax's {solver} never came as close to solve_ivp as rk did")

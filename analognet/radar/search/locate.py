"""From ranges to positions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from analognet.arrays import Floats, Integers
from analognet.engines.threads import map_chunks, tapered_chunks
from analognet.radar.checks.degrees import warn_of_degrees
from analognet.radar.checks.verdict import judge
from analognet.radar.fixes import Fixes, as_given, blank_fixes, place
from analognet.radar.measurements import Measurements, measurements_of
from analognet.radar.networks.energies import Layout, layout_of
from analognet.radar.networks.paper_tuning import paper_starts, paper_values
from analognet.radar.noise import measured
from analognet.radar.scene import Scene
from analognet.radar.search.host_work import paper_tuning_operations
from analognet.radar.search.outliers import solve_robustly
from analognet.radar.search.starts import determined, determining_operations
from analognet.radar.search.waves import from_starts, run_once, scouting, search
from analognet.solving.options import DEFAULT_OPTIONS, Options

Progress = Callable[[int], None]
"""Called with the number of rows that have just been finished."""

# The fewest and the most. Small chunks spend their time in Python, and large ones overflow the cache.
NUMBERS_PER_CHUNK = (320_000, 640_000)
# Most searches end after two starts.
STARTS_PER_ROW = 3
_FIRST_ROW = np.zeros(1, np.int64)


def locate(
    scene: Scene,
    ranges: ArrayLike | None = None,
    *,
    sigma: ArrayLike | None = None,
    start: ArrayLike | None = None,
    options: Options | None = None,
    progress: Progress | None = None,
) -> Fixes:
    """A fix for the scene's own ranges, or for each set in `ranges`, of shape (fixes, *scene.shape).

    `sigma` replaces the scene's. `start` is one position, or one per fix; without it, `auto` tuning runs the
    network from several starts and keeps the best fit.
    """
    options = options or DEFAULT_OPTIONS
    measurements, starts = posed(scene, options, start, ranges, sigma)
    return as_given(scene, solve(measurements, options, starts, progress))


def posed(
    scene: Scene,
    options: Options,
    start: ArrayLike | None,
    ranges: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
) -> tuple[Measurements, Floats | None]:
    """`locate`'s arguments, checked and local: the measurements, and any start, with a row for each."""
    measurements = measurements_of(measured(scene, options.seed) if ranges is None else scene, ranges, sigma)
    warn_of_degrees(scene, measurements)
    if start is None:
        return measurements, None
    return measurements, scene.to_local(scene.points("start", start, len(measurements)))


def solve(
    measurements: Measurements,
    options: Options,
    starts: Floats | None = None,
    progress: Progress | None = None,
) -> Fixes:
    """`locate`, for measurements in any number. `starts` has a row for each of them."""
    layout, multipliers = layout_of(measurements, options), None
    if options.tuning == "paper":
        drawn, multipliers = paper_starts(measurements, np.random.default_rng(options.seed))
        starts = drawn if starts is None else starts

    starts = None if starts is None else measurements.placed(starts)

    def solve_rows(rows: Integers, part: Measurements) -> Fixes:
        given = None if starts is None else starts[rows]
        if given is not None and multipliers is not None:
            values = paper_values(part, layout, options, given, multipliers[rows])
            found = run_once(values, layout, options, options.schedule(), paper_tuning_operations(layout))
            fixes = judge(part, layout, options, found)
        elif layout.robust:
            solver, scout = (partial(_solve_tuned, layout, way) for way in (options, scouting(options)))
            fixes = solve_robustly(solver, scout, part, layout, given)
        else:
            fixes = _solve_tuned(layout, options, rows, part, given)
        fixes.cost.host_operations[:] += determining_operations(measurements)
        return fixes

    if len(measurements) == 1 and determined(measurements)[0]:  # a live stream's fix, with nothing to gather
        fixes = solve_rows(_FIRST_ROW, measurements)
        if progress:
            progress(1)
        return fixes
    fixes = blank_fixes(measurements, options)
    chunks = _chunks(len(measurements), layout, options, starts is None)
    solve_in_chunks(fixes, solve_rows, measurements, chunks, options.threads, progress)
    return fixes


def _solve_tuned(
    layout: Layout, options: Options, _rows: Integers, part: Measurements, starts: Floats | None
) -> Fixes:
    if not layout.weight_gains and np.isnan(part.ranges).any():
        layout = replace(layout, weight_gains=True)
    return search(part, layout, options) if starts is None else from_starts(part, layout, options, starts)


def solve_in_chunks(
    fixes: Fixes,
    solve_rows: Callable[[Integers, Measurements], Fixes],
    measurements: Measurements,
    chunks: list[slice],
    threads: int | None,
    progress: Progress | None,
) -> None:
    """Fill in `fixes`. `solve_rows` gets the rows that can fix a position; the others say what they lack."""

    def solve_chunk(chunk: slice) -> tuple[Integers, Integers, Fixes | None]:
        everyone, part = np.arange(*chunk.indices(len(measurements))), measurements.take(chunk)
        solvable = determined(part)
        rows = everyone[solvable]
        part = part if solvable.all() else measurements.take(rows)
        return rows, everyone[~solvable], solve_rows(rows, part) if len(rows) else None

    for solved, unsolvable, part in map_chunks(solve_chunk, chunks, threads):
        if part is not None:
            place(fixes, solved, part)
        fixes.cost.host_operations[unsolvable] = determining_operations(measurements)
        for row in unsolvable.tolist():
            fixes.messages[row] = _explain_shortage(measurements.ranges[row], measurements)
        if progress:
            progress(len(solved) + len(unsolvable))


def _chunks(rows: int, layout: Layout, options: Options, searching: bool) -> list[slice]:
    if options.engine in ("ode", "spice"):
        return tapered_chunks(rows, 1, 1)
    numbers = (layout.pairs + layout.antennas * layout.dimension) * (STARTS_PER_ROW if searching else 1)
    fewest, most = (max(8, limit // numbers) for limit in NUMBERS_PER_CHUNK)
    if options.tuning == "paper":  # which takes forty times the iterations
        fewest = most = max(8, fewest // 8)
    return tapered_chunks(rows, fewest, most, options.threads)


def _explain_shortage(ranges: Floats, measurements: Measurements) -> str:
    count, unknowns = int((~np.isnan(ranges)).sum()), measurements.unknowns
    if count < unknowns:
        wanted = f"{measurements.free_axes}-D{' and a bias' * measurements.unknown_bias}"
        return (
            f"{count} range{'' if count == 1 else 's'} cannot fix a position in {wanted} "
            f"(give at least {unknowns}, and one more to rule out a mirror image)"
        )
    return (
        "these ranges leave a whole curve of positions (add an antenna that is not in line with the others)"
    )

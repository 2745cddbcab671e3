"""The search under `auto` tuning. A *wave* runs the network from equally many starts for each row."""

from dataclasses import replace

import numpy as np

from analognet.arrays import Floats
from analognet.engines import Cost, Schedule, Status, settle
from analognet.radar.checks.uniqueness import is_provable, proving_operations, unrivalled
from analognet.radar.checks.verdict import Ranking, judge, rank
from analognet.radar.fixes import Fixes, merged
from analognet.radar.measurements import Measurements
from analognet.radar.networks.auto_tuning import tune
from analognet.radar.networks.energies import Layout, build_network
from analognet.radar.networks.lean import values_in_form
from analognet.radar.search.conclusion import conclude, conclude_in_full
from analognet.radar.search.descent import descend, positions_of
from analognet.radar.search.host_work import start_operations, transient_operations
from analognet.radar.search.stalled import join_stalled
from analognet.radar.search.starts import (
    Survey,
    first_starts,
    probe_columns,
    probe_starts,
    second_starts,
    survey,
    survey_operations,
)
from analognet.radar.search.stiffening import stiffen_near_antennas
from analognet.solving.descents import Descents
from analognet.solving.options import Options


def scouting(options: Options) -> Options:
    """For finding out quickly where a network ends."""
    return replace(options, engine="euler", dt=None, t_stop=None)


def from_starts(measurements: Measurements, layout: Layout, options: Options, starts: Floats) -> Fixes:
    """One start for each row."""
    if options.t_stop is None:
        return conclude(measurements, layout, options, descend(measurements, layout, options, starts))
    return judge(measurements, layout, options, *_follow(measurements, layout, options, starts))


def search(measurements: Measurements, layout: Layout, options: Options) -> Fixes:
    """Two starts probe each row. Unless one ends at a fit that provably has no rival, all the others run."""
    array = survey(measurements)
    if options.engine not in (None, "euler") or options.t_stop:
        return judge(measurements, layout, options, *_scout_and_follow(measurements, layout, options, array))
    if not is_provable(measurements, layout):
        found = _from_everywhere(measurements, layout, options, array)[0]
        return conclude_in_full(measurements, layout, options, found)

    starts = probe_starts(measurements, array)
    count, probed = starts.shape[1], measurements.repeated(starts.shape[1])
    probes = descend(probed, layout, options, starts.reshape(len(probed), -1))
    proven = (unrivalled(probed, layout, probes.position) & (probes.status == Status.OK)).reshape(-1, count)
    probes.cost.host_operations[:] += proving_operations(measurements, layout)

    sure, parts = proven.any(axis=1), []
    if len(rows := np.flatnonzero(sure)):
        best = probes.take(rows * count + proven[rows].argmax(axis=1))
        cost = probes.cost.grouped(len(sure)).take(rows)
        cost.host_operations[:] += survey_operations(measurements) + count * start_operations(layout)
        parts.append((rows, conclude(measurements.take(rows), layout, options, replace(best, cost=cost))))
    if len(rows := np.flatnonzero(~sure)):
        rest, done = measurements.take(rows), probes.take(np.flatnonzero((~sure).repeat(count)))
        found = _from_everywhere(rest, layout, options, array.take(rows), done)[0]
        parts.append((rows, conclude_in_full(rest, layout, options, found)))
    return merged(measurements, options, *parts)


def _from_everywhere(
    measurements: Measurements,
    layout: Layout,
    options: Options,
    array: Survey,
    probes: Descents | None = None,
) -> tuple[Descents, Floats]:
    """Run from every default start, then from where a better fit could hide behind the best end.

    Gives the ends and their starts. `probes` are the ends from `probe_starts`, if those have run.
    """
    rows, starts = len(measurements), first_starts(measurements, array)
    if probes is None:
        first = _wave(measurements, layout, options, starts)
    else:
        probed = probe_columns(measurements)
        others = np.delete(np.arange(starts.shape[1]), probed)
        first = probes.extended(_wave(measurements, layout, options, starts[:, others]), rows)
        # Of two ends at one minimum the earlier wins, so the probes go back to their own columns.
        first = first.take(
            np.arange(len(first.status)).reshape(rows, -1)[:, np.argsort([*probed, *others])].ravel()
        )
    ranking = rank(measurements, layout, first, seek_rivals=False)
    images = second_starts(measurements, array, first.position[ranking.flat_best])
    found = first.extended(_wave(measurements, layout, options, images), rows)
    placing = (starts.shape[1] + images.shape[1]) * start_operations(layout)
    searching = survey_operations(measurements) + placing + ranking.operations * starts.shape[1]
    found.cost.host_operations[:: len(found.status) // rows] += searching
    join_stalled(measurements, layout, found)
    return found, np.concatenate([starts, images], axis=1)


def _scout_and_follow(
    measurements: Measurements, layout: Layout, options: Options, array: Survey
) -> tuple[Descents, Ranking]:
    """The slower engines run only from the starts that mattered. The answer is still their own."""
    found, starts = _from_everywhere(measurements, layout, scouting(options), array)
    rows = np.arange(len(measurements))
    ranking = rank(measurements, layout, found)
    wanted = ranking.rivals.copy()
    wanted[rows, ranking.best] = True
    count = 1 if options.t_stop else int(wanted.sum(axis=1).max())
    order = np.argsort(~wanted, axis=1, kind="stable")[:, :count]
    order = np.where(np.take_along_axis(wanted, order, axis=1), order, ranking.best[:, None])
    starts = starts[rows[:, None], order]
    followed, final = _follow(measurements, layout, options, starts.reshape(-1, starts.shape[-1]))
    # They are the same starts again. A row is not charged for the copies that only fill it up.
    followed.cost.starts[:] = 0
    fillers = np.arange(count) >= wanted.sum(axis=1)[:, None]
    followed.cost.put(np.flatnonzero(fillers), Cost())
    followed.cost.host_operations[::count] -= fillers.sum(axis=1) * final.operations
    scouted = found.cost.grouped(len(rows)) + Cost(host_operations=ranking.operations * wanted.shape[1])
    followed.cost.charge(slice(None, None, count), scouted)
    return followed, final


def _wave(measurements: Measurements, layout: Layout, options: Options, starts: Floats) -> Descents:
    """From equally many starts for each row, row after row."""
    starts = starts.reshape(-1, starts.shape[-1])
    return descend(measurements.repeated(len(starts) // len(measurements)), layout, options, starts)


def _follow(
    measurements: Measurements, layout: Layout, options: Options, starts: Floats
) -> tuple[Descents, Ranking]:
    """One wave, taken to its end. With `t_stop`, each row has one start."""
    if options.t_stop is None:
        found = _wave(measurements, layout, options, starts)
        return found, stiffen_near_antennas(measurements, layout, options, found)
    goal, ranking = _follow(measurements, layout, scouting(options), starts)
    starts = level_with(starts, goal.position, layout)
    tuning = tune(measurements, layout, goal.position, starts, stiffness=goal.stiffness)
    schedule = replace(options.schedule(), tolerance=tuning.tolerance)
    found = run_once(tuning.values, layout, options, schedule, tuning.operations)
    found.cost.starts[:] = 0
    found.cost.charge(slice(None), goal.cost + Cost(host_operations=ranking.operations))
    return found, rank(measurements, layout, found)


def level_with(starts: Floats, goals: Floats, layout: Layout) -> Floats:
    """One transient keeps z. Where a known height follows the earth's curve, that must be the goal's."""
    if not layout.known_height:
        return starts
    level = np.array(starts)
    level[:, 2] = goals[:, 2]
    return level


def run_once(
    values: dict[str, Floats], layout: Layout, options: Options, schedule: Schedule, operations: int
) -> Descents:
    network, engine = build_network(layout), options.engine or "euler"
    ends = settle(
        network, values_in_form(values, layout), engine=engine, schedule=schedule, threads=options.threads
    )
    ends.status[(ends.status == Status.OK) & ~ends.settled] = Status.NOT_CONVERGED
    cost = ends.cost + Cost(host_operations=operations + transient_operations(layout))
    return Descents(positions_of(ends), ends.status, ends.iterations, ends.time, cost)

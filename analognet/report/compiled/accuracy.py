"""How accurate a circuit that comes to rest is, beside its rivals, and what would help where it misses."""

from collections.abc import Iterable

import numpy as np

from analognet.api.compiled import Compiled
from analognet.arrays import Floats
from analognet.report.compiled.findings import verification_of
from analognet.report.layout.page import Section, Table
from analognet.report.layout.quantities import length, percent, rounded, with_unit
from analognet.targets.spec import Spec
from analognet.targets.trying.rig import Rig
from analognet.targets.trying.verification import WORST_RATIO, Specimen, Verification, misses, rmse
from analognet.targets.using.running import Board

CIRCUIT, DIGITAL, LINEAR = "this circuit", "least squares", "best linear circuit"
# Parts are to blame if the flawless network's RMSE is below this share of the circuit's.
PARTS_SHARE = 0.9
FEWEST_CASES = 40


def accuracy_sections(compiled: Compiled) -> Iterable[Section]:
    if (known := verification_of(compiled)) is None:
        return
    from analognet.report.compiled.error_plots import errors_by_input, region_plots  # matplotlib loads slowly

    spec = compiled.design.spec
    assert spec.task is not None
    answers = {CIRCUIT: known.found, DIGITAL: known.cases.digital, LINEAR: known.linear}
    errors = {name: _distances(found, known) for name, found in answers.items() if found is not None}
    if misses(known, spec.task):
        yield Section("What would help", _diagnosis(compiled, known))
    if not spec.inlets:
        return
    if spec.task.landmarks:
        plots = region_plots(spec, known.cases.answers, errors)
    else:
        plots = errors_by_input(spec, known.cases.inputs, errors)
    yield Section("Accuracy", [_method(spec, known), _table(errors, spec.task.unit), *plots])


def _distances(found: Floats, known: Verification) -> Floats:
    """A missing answer is infinitely far off."""
    distances = np.linalg.norm(found - known.cases.answers, axis=1)
    return np.where(np.isfinite(distances), distances, np.inf)


def _method(spec: Spec, known: Verification) -> str:
    assert spec.task is not None
    count, noisy = len(known.found), known.cases.digital is not None
    cases = f"{count:,} targets with noisy ranges, anywhere in the region" if noisy else f"{count:,} cases"
    text = f"The circuit was simulated on {cases}. None was used to calibrate it. "
    text += "Least squares gets the same ranges, and starts at the true position. " * noisy
    text += "The best linear circuit is weighted sums of the inputs, with the same kind of read-out. "
    if known.linear_rmse <= known.rmse:
        return text + "Here it is at least as accurate, if its parts are flawless."
    return text + "It needs no neuron and no multiplier, so it is the one to beat."


def _table(errors: dict[str, Floats], unit: str) -> Table:
    def row(name: str, distances: Floats) -> list[str]:
        figures = (
            np.sqrt((distances**2).mean()),
            np.quantile(distances, 0.95, method="lower"),
            distances.max(),
        )
        return [name, *map(rounded, figures)]

    header = ["", *(with_unit(label, unit) for label in ("RMSE", "95 % within", "worst"))]
    return Table(header, [row(*item) for item in errors.items()])


def _diagnosis(compiled: Compiled, known: Verification) -> list[str]:
    spec = compiled.design.spec
    assert spec.task is not None
    unit, digital = spec.task.unit, known.digital_rmse
    reached = f"The circuit's RMSE is {length(known.rmse, unit, 3)}"
    if not np.isfinite(known.rmse):
        reached = "For some inputs the circuit gives no answer"
    notes = [
        f"{reached}, where least squares reaches {length(digital, unit, 3)}." if digital else f"{reached}."
    ]
    if (flawless := _flawless_rmse(compiled, known)) is not None:
        cause = "so the parts cost accuracy, and more precise ones would help"
        if not flawless < PARTS_SHARE * known.rmse:
            cause = "so more precise parts would gain little"
        notes.append(f"With flawless parts, the same network reaches {length(flawless, unit, 3)}, {cause}.")
    if known.cases.digital is not None:
        notes.append(_narrower(known, known.cases.digital))
    return [*notes, f"In general: {spec.task.advice}."]


def _flawless_rmse(compiled: Compiled, known: Verification) -> float | None:
    spec, model = compiled.design.spec, Board(compiled.design, compiled.build.board).model
    if model is None or model.specimen.rig.network is spec.network:
        return None
    rig = Rig(spec.network, {}, model.specimen.rig.step)
    flawless = Specimen(spec, rig, np.ones(len(spec.network.read_neurons)))
    volts = flawless.volts(flawless.rests(known.cases.inputs, known.settling)[0])
    return rmse(flawless.calibrated(known.settling)[0](volts), known.cases.answers)


def _narrower(known: Verification, digital: Floats) -> str:
    """The largest part about the middle in which the circuit is as good as is asked of it."""
    answers = known.cases.answers
    reach = np.abs(2 * (answers - answers.min(axis=0)) / np.ptp(answers, axis=0) - 1).max(axis=1)
    for share in np.arange(0.9, 0.15, -0.1):
        if (inner := reach <= share).sum() < FEWEST_CASES:
            break
        ratio = rmse(known.found[inner], answers[inner]) / rmse(digital[inner], answers[inner])
        if ratio <= WORST_RATIO:
            return (
                f"Within the middle {percent(share)} of each axis, its RMSE is {ratio:.2f} times that of "
                "least squares. The loss is at the edges, so a narrower region would help."
            )
    return "The loss is in the middle of the region as well as at its edges."

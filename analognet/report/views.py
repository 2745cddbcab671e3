"""What the report says of each kind of subject: its words, and the sections that only it has."""

import math
import textwrap

import numpy as np

from analognet.api.problem_subject import ProblemSubject
from analognet.api.scene_subject import SceneSubject
from analognet.arrays import Floats
from analognet.engines import Status
from analognet.radar.noise import noise_sigma
from analognet.report.drawings.folding import stem
from analognet.report.layout.page import Plot, Section
from analognet.report.layout.quantities import length, listed, percent, rounded, with_unit
from analognet.report.names import coordinates, network_name, sentence, shortened
from analognet.report.run.network_sections import role_of
from analognet.report.run.problem_sections import objective_plots, statement
from analognet.report.run.scene_plots import scene_setup
from analognet.report.run.scene_sections import maps, residual_plot
from analognet.solving.options import Options
from analognet.solving.subject import Subject
from analognet.studies.comparison import Comparison
from analognet.studies.hardware import HardwareStudy
from analognet.studies.runs import Outcome
from analognet.targets.opamp.circuit import Circuit

MOST_NAMED, LONGEST_HEADER = 8, 24
# A board is at the bound within this factor of the root CRLB, or of what the digital solver reaches.
AT_THE_BOUND = 1.1
_ROLES = {"lambda": "Lagrange"}


class View:
    """Of any network. The other views start from this one."""

    answer = "answer"
    searches = False
    """Whether a board takes several transients for one answer."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject

    def introduction(self, comparison: Comparison) -> Section | None:
        return None

    def settling_plots(self, comparison: Comparison) -> list[Plot]:
        return []

    def host_note(self, options: Options) -> str:
        return ""

    def footer(self, options: Options, on_board: bool) -> str:
        return ""

    def column(self, comparison: Comparison) -> str:
        """The heading over the answers."""
        names = shortened(list(comparison.outputs))
        return names if len(names) <= LONGEST_HEADER else "variables"

    def headline(self, comparison: Comparison, answer: Outcome, position: Floats) -> str:
        values = zip(comparison.outputs, coordinates(comparison, position), strict=True)
        text = shortened([f"{name} = {value}" for name, value in values], MOST_NAMED)
        return text if comparison.settles else f"At t = {comparison.answer.transient.t[-1]:g}: {text}"

    def trust(self, comparison: Comparison) -> list[str]:
        """What to say of an answer that is `ok`."""
        answer = comparison.answer
        sentences = [] if answer.objective is None else [f"The objective is {answer.objective:z.6g}."]
        if not comparison.settles and answer.transient.message:
            sentences.append(sentence(answer.transient.message))
        for run in comparison:
            if run.engine == answer.engine and run.misses:
                rule, miss = max(run.misses.items(), key=lambda item: item[1])
                how = (
                    f"misses {textwrap.shorten(rule, 60)} by {rounded(miss, 2)}"
                    if miss
                    else "meets every constraint"
                )
                sentences.append(f"The {network_name(run.network)} {how}.")
        return [" ".join(sentences)] if sentences else []

    def board_headline(self, study: HardwareStudy, works: bool) -> str:
        share = study.spread.share.value
        who = f"{'Only ' * (not works)}{percent(share)} of" if share else "No"
        return f"{who} boards end within {length(study.spread.within, '')} of the ideal answer"

    def board_accuracy(self, study: HardwareStudy) -> str:
        return f"the outputs end {length(study.spread.rmse.value, '', 3)} (RMS) from the ideal network's."

    def board_error(self, study: HardwareStudy) -> str:
        """What a board's error counts from. It goes on from a sentence on the boards' parts."""
        return ". The error is the distance of its outputs from those of the ideal network."

    def neuron_kind(self, circuit: Circuit, neuron: str) -> str:
        return "Variable" if neuron in circuit.network.read_neurons else _titled(stem(neuron))


class ProblemView(View):
    def introduction(self, comparison: Comparison) -> Section:
        return statement(comparison)

    def settling_plots(self, comparison: Comparison) -> list[Plot]:
        return objective_plots(comparison)

    def neuron_kind(self, circuit: Circuit, neuron: str) -> str:
        """In a system of equations, each variable has an equation of its own kind."""
        own = self.subject.source.derivatives and neuron in circuit.network.read_neurons
        return neuron if own else super().neuron_kind(circuit, neuron)


class SceneView(View):
    answer, searches = "position", True

    def introduction(self, comparison: Comparison) -> Section:
        return maps(comparison)

    def settling_plots(self, comparison: Comparison) -> list[Plot]:
        return residual_plot(comparison)

    def host_note(self, options: Options) -> str:
        note = " The host located the target first, and tuned each row's transient for that place."
        return note if options.tuning == "auto" else ""

    def footer(self, options: Options, on_board: bool) -> str:
        form = "" if on_board else f", the {options.form} form"
        return f", with {options.tuning} tuning{form} and seed {options.seed}"

    def column(self, comparison: Comparison) -> str:
        scene = self.subject.source
        return ", ".join(scene.axes) if scene.geodetic else with_unit("position", comparison.unit)

    def headline(self, comparison: Comparison, answer: Outcome, position: Floats) -> str:
        places = " or ".join(
            f"({', '.join(coordinates(comparison, place))})" for place in [position, *answer.alternatives]
        )
        opening = {Status.INCONSISTENT: "A poor fit", Status.NOT_CONVERGED: "Still moving,"}
        unit = "" if self.subject.source.geodetic else f" {comparison.unit}"
        return f"{opening.get(answer.status, 'The target is')} at {places}{unit}"

    def trust(self, comparison: Comparison) -> list[str]:
        answer, unit, scene = comparison.answer, comparison.unit, self.subject.source
        if answer.std is None:
            text = "No range is spare and no sigma is given, so nothing checks this position."
        else:
            axes, word = zip(answer.std, scene.directions, strict=True), "" if scene.geodetic else "in "
            spreads = listed([f"{length(std, unit)} {word}{axis}" for std, axis in axes if std])
            text = f"Its standard deviation is {spreads}."
        if answer.bias is not None:
            how = "long" if answer.bias > 0 else "short"
            text += f" Every range reads {abs(answer.bias):.3g} {scene.range_unit} too {how}."
        if left_out := scene_setup(comparison).fix.left_out:
            text += f" The fit leaves out {listed(list(left_out))}, which the other ranges contradict."
        if answer.error is not None:
            text += f" The true position is {length(answer.error, unit)} away."
        return [text]

    def board_headline(self, study: HardwareStudy, works: bool) -> str:
        if _at_the_bound(study):
            return "The board is as accurate as the ranges allow"
        error = length(study.spread.rmse.value, study.unit)
        return f"The board finds the target to {error}" if works else f"The board misses by {error}"

    def board_accuracy(self, study: HardwareStudy) -> str:
        spread, unit = study.spread, study.unit
        text = f"the RMSE is {length(spread.rmse.value, unit, 3)}"
        if math.isfinite(spread.root_crlb):
            text += f", where the Cramér-Rao bound is {length(spread.root_crlb, unit, 3)}"
        text += f". {percent(spread.share.value)} of them end within {length(spread.within, unit)}."
        if spread.direct and math.isfinite(spread.direct.rmse.value):
            text += (
                f" Solved once in the direct form, the RMSE is {length(spread.direct.rmse.value, unit, 3)}."
            )
        return text

    def board_error(self, study: HardwareStudy) -> str:
        scene, given = study.batch.studied.source, self.subject.source
        target = ", ".join(f"{value:.8g}" for value in given.from_local(np.asarray(scene.local.target)))
        unit = "" if given.geodetic else f" {study.unit}"
        text = f", and its own draw of the ranges. The error counts from a target at ({target}){unit}."
        if noise_sigma(scene) is None:
            text += " The scene gives no sigma, so the ranges are exact (for noise, add --snr)."
        return text

    def neuron_kind(self, circuit: Circuit, neuron: str) -> str:
        return _titled(role_of(neuron))


VIEWS: dict[type, type[View]] = {SceneSubject: SceneView, ProblemSubject: ProblemView}


def view_of(subject: Subject) -> View:
    return VIEWS.get(type(subject), View)(subject)


def _titled(role: str) -> str:
    return _ROLES.get(role, role.capitalize())


def _at_the_bound(study: HardwareStudy) -> bool:
    """Few boards give a rough RMSE, so the digital solver's on the same ranges is the fairer mark."""
    spread, digital = study.spread, study.appraisal.digital
    marks = [spread.root_crlb, digital.rmse if digital and digital.rmse < 1.5 * spread.root_crlb else 0.0]
    return not spread.failed and spread.rmse.value <= AT_THE_BOUND * max(marks)

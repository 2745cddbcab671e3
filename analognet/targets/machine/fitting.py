"""Whether a spec fits a machine. There is one way to find out, which is to place it."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from analognet.graph import Function, Network
from analognet.graph.blocks import kind_of
from analognet.targets.build import Build
from analognet.targets.machine.design import MachineDesign, Placement
from analognet.targets.machine.functions import with_functions_integrated
from analognet.targets.machine.products import refactored
from analognet.targets.machine.program import Program, program_of
from analognet.targets.machine.sums import with_shared_sums
from analognet.targets.machine.trial import Trial, tried
from analognet.targets.spec import Spec
from analognet.targets.target import Shortfall
from analognet.targets.trying.survey import survey

# How many factorings are tried, and of all the programs that might fit, how many are placed.
MOST_FACTORINGS, MOST_PLACED = 12, 4
# A setting that is further off than this share is too fine for the machine, if the run shows it.
ROUGH = 0.01
_EVERYWHERE = {"input", "gain", "summer", "multiplier", "integrator", "port"}
_BY_COMPARATORS = {"limiter", "sign"}
_PLURALS = {"limiter": "limiters", "divide": "dividers"}


@dataclass(frozen=True, eq=False)
class Machine:
    name: str
    source: str
    holds: Mapping[str, int]
    """By kind of element, in the plural."""
    count: Callable[[Program], dict[str, int]]
    """What a program needs however it is scaled."""
    unscaled: Callable[[Program], dict[str, int]]
    """The rest of what it needs, if it is taken as it stands."""
    place: Callable[[Program, Trial], Placement]
    has_comparators: bool
    resolution: Shortfall
    """What a setting is counted in, and as `held`, how many of those it has."""
    radix: int

    def lacks(self, spec: Spec) -> list[Shortfall]:
        return fit(self, spec).shortfalls

    def design(self, spec: Spec, build: Build) -> MachineDesign:
        found = fit(self, spec).design
        assert found is not None
        return found

    def shortfalls(self, needs: Mapping[str, int]) -> list[Shortfall]:
        return [Shortfall(what, n, self.holds[what]) for what, n in needs.items() if n > self.holds[what]]

    def excess(self, needs: Mapping[str, int]) -> float:
        return sum(one.needed / one.held - 1 for one in self.shortfalls(needs))


class Fit(NamedTuple):
    program: Program
    """The one that came nearest."""
    needs: dict[str, int]
    shortfalls: list[Shortfall]
    design: MachineDesign | None = None


@lru_cache(maxsize=4)
def fit(machine: Machine, spec: Spec) -> Fit:
    """Of the spec's networks that fit, the first with the fewest warnings. A refusal counts its own."""
    found = []
    for variant in spec.variants:
        found.append(one := _fit(machine, variant))
        if one.design and not (spec.alternatives and one.design.warnings):
            return one
        # The alternatives have the same neurons and inputs.
        if {"integrators", "inputs"} & {shortfall.what for shortfall in one.shortfalls}:
            break
    return min(found, key=lambda one: len(one.design.warnings) if one.design else math.inf)


def counted(machine: Machine, network: Network) -> tuple[Fit, list[Program]]:
    """All that can be said without running the network, and the programs that may fit."""
    counts = {program: machine.count(program) for program in _programs(machine, network)}
    programs = sorted(counts, key=lambda program: machine.excess(counts[program]))
    needs = counts[programs[0]]
    shortfalls = machine.shortfalls(needs) + _unbuilt(machine, network)
    fitting = [program for program in programs if not machine.excess(counts[program])]
    return Fit(programs[0], needs, shortfalls), [] if shortfalls else fitting


def _fit(machine: Machine, spec: Spec) -> Fit:
    spec = with_functions_integrated(spec)
    nearest, programs = counted(machine, spec.network)
    if not programs:
        return nearest
    surveyed = survey(spec)
    trial, misses = tried(spec, surveyed), []
    for program in programs[:MOST_PLACED]:
        placement = machine.place(program, trial)
        design = MachineDesign(spec, surveyed, placement, machine.holds)
        shortfalls = machine.shortfalls(placement.needs)
        if not shortfalls and design.rounding > ROUGH and not design.accurate:
            digits = math.ceil(-math.log(2 * ROUGH * placement.finest, machine.radix))
            shortfalls = [machine.resolution._replace(needed=max(digits, machine.resolution.held + 1))]
        if not shortfalls:
            return Fit(program, placement.needs, [], design)
        misses.append(Fit(program, placement.needs, shortfalls))
    return min(misses, key=lambda miss: machine.excess(miss.needs))


def _programs(machine: Machine, network: Network) -> Iterator[Program]:
    for program in refactored(program_of(network))[:MOST_FACTORINGS]:
        hopeless = len(program.of_kind("product")) > machine.holds["multipliers"]
        yield from [program] if hopeless else with_shared_sums(program)


def _unbuilt(machine: Machine, network: Network) -> list[Shortfall]:
    built = _EVERYWHERE | (_BY_COMPARATORS if machine.has_comparators else set())
    kinds = (block.name if isinstance(block, Function) else kind_of(block) for block in network.blocks)
    names = Counter(_PLURALS.get(kind, f"{kind} blocks") for kind in kinds if kind not in built)
    names["resets"] = len(network.resets)
    return [Shortfall(what, needed, 0) for what, needed in names.items() if needed]

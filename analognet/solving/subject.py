"""The one way in for whatever is solved: a scene, a problem or a saved network.

The hardware's modules load slowly, so a subject imports them only in the methods that build.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from numpy.typing import ArrayLike

from analognet.arrays import Floats
from analognet.engines import Cost, Transient
from analognet.errors import InputError, InputWarning
from analognet.graph import Counts, count
from analognet.solving.building import as_asked, made_of_parts, suited_to
from analognet.solving.ending import Ending
from analognet.solving.options import Options
from analognet.targets.build import Build
from analognet.targets.drive import Drive, drive_of
from analognet.targets.setup import Setup
from analognet.targets.spec import Spec

if TYPE_CHECKING:
    from analognet.targets.opamp.hosted.built import BuiltSetup
    from analognet.targets.using.pin_setup import PinSetup
    from analognet.targets.using.running import Board

Parameters = Mapping[str, ArrayLike] | None
Judge = Callable[[Transient], Ending]
Ended = TypeVar("Ended", bound=Ending)


class Census(NamedTuple):
    counts: Counts
    formulas: Mapping[str, tuple[int, str]] = {}
    """For each count that the paper has a formula for, its value and its text."""
    note: str = ""
    """Why the two differ."""


class Subject(Protocol):
    """An adapter inherits these defaults. A `setup` is always one that the same subject set up."""

    source: Any
    """What `load` returns."""
    name: str = "circuit"
    """For a compiled circuit: that of the file, in a form that SPICE takes."""
    unit: str = ""
    truth: Floats | None = None
    """The right outputs, where they are known."""
    extent: float | None = None
    """The size of the place that holds the answer, where that is known."""
    finer_decimals: Sequence[int] = ()
    """For each number of an answer, the decimals that it needs beyond a length's, as a degree does."""
    constrained: bool = False
    """Whether the penalty network and the Lagrangian one differ, so that both are worth running."""
    is_polynomial: bool = False
    """Whether it is known, without setting it up, to hold no function, table or reset."""
    sole_network: str | None = None
    """The name of its network, where there is none to choose."""

    def set_up(
        self, options: Options, start: ArrayLike | None = None, parameters: Parameters = None
    ) -> Setup:
        """The ideal network, ready to run."""

    def set_up_on_board(
        self,
        build: Build,
        options: Options,
        start: ArrayLike | None,
        parameters: Parameters,
        ideal: Setup | None = None,
    ) -> BuiltSetup:
        """The transient that gives a board's answer. Giving `ideal` saves setting it up again."""
        return made_of_parts(ideal or self.set_up(options, start, parameters), build, options.seed)

    def specify(
        self, options: Options, start: ArrayLike | None = None, parameters: Parameters = None
    ) -> Spec:
        """What a circuit with pins must do. It holds nothing that the circuit's inputs will carry."""

    def drive(
        self, spec: Spec, options: Options, start: ArrayLike | None, parameters: Parameters
    ) -> Drive | None:
        """What the subject itself applies to those inputs, if it has values for them all."""
        return drive_of(self.set_up(options, start, parameters), spec)

    def compile(
        self, build: Build, options: Options, start: ArrayLike | None = None, parameters: Parameters = None
    ) -> Board:
        """The build's board of a circuit with pins. What the circuit misses comes as a warning."""
        from analognet.targets.compiling import design_for
        from analognet.targets.using.running import Board

        design = design_for(self.specify(options, start, parameters), build)
        for note in design.warnings:
            warnings.warn(note, InputWarning, stacklevel=2)
        return Board(design, build.board, options.time_limit)

    def set_up_on_pins(
        self,
        board: Board,
        rounds: int | None,
        options: Options,
        start: ArrayLike | None,
        parameters: Parameters,
    ) -> PinSetup:
        """One run of that board, under the subject's own drive."""
        from analognet.targets.using.pin_setup import NO_ROUNDS, PinSetup

        if rounds:
            raise InputError(NO_ROUNDS)
        ideal, drive = (
            self.set_up(options, start, parameters),
            self.drive(board.design.spec, options, start, parameters),
        )
        assert drive is not None
        return PinSetup(
            ideal.network,
            ideal.values,
            ideal.schedule,
            board=board,
            drive=drive,
            t_stop=options.t_stop,
            dt=options.dt,
        )

    def suited(
        self,
        build: Build,
        options: Options,
        start: ArrayLike | None,
        parameters: Parameters,
        ideal: Setup | None = None,
    ) -> Build:
        """The build, with a target if it asks for a board that a host sets and no such board exists."""
        if build.plain or build.target or build.rounds or self.is_polynomial:
            return build
        return suited_to((ideal or self.set_up(options, start, parameters)).network, build)

    def set_up_as_asked(
        self,
        build: Build | None,
        options: Options,
        start: ArrayLike | None,
        parameters: Parameters,
        ideal: Setup | None = None,
    ) -> Setup:
        """Ideal, on a board that a host sets, or on a circuit with pins."""
        given = options, start, parameters
        if build and not (build.plain or build.target or self.is_polynomial):
            ideal = ideal or self.set_up(*given)
        return as_asked(
            build and self.suited(build, *given, ideal),
            lambda: ideal or self.set_up(*given),
            lambda build: self.set_up_on_board(build, *given, ideal),
            lambda build: self.set_up_on_pins(self.compile(build, *given), build.rounds, *given),
        )

    def judge(self, setup: Any, options: Options, given_start: bool) -> tuple[Judge, Cost]:
        """What says how far to trust a transient's end, and the work of any search that it needs."""

    def shown(self, ending: Ended) -> Ended:
        """In the user's own terms, where those are not the network's."""
        return ending

    def shown_run(self, transient: Transient) -> Transient:
        """The same for a transient's outputs."""
        return transient

    def unit_of(self, output: str) -> str:
        return self.unit

    def settles(self, setup: Setup) -> bool:
        """False for a system of differential equations, which keeps its own time and may never rest."""
        return True

    def count(self, options: Options) -> Census:
        return Census(count(self.set_up(options).network))

    def scores(self, setup: Any, transient: Transient) -> dict[str, Any]:
        """The `objective` and the `misses` at the transient's end, if the subject has such things."""
        return {}

    def doubt(self, setup: Any) -> str:
        """Why no transient's end is the answer: a network settles even on ranges that fix nothing."""
        return ""

    def host_note(self, options: Options) -> str:
        """What the host knew of the answer when it tuned the ideal network."""
        return ""

"""A program as a list of instructions on the rows of a work area, each row one vector wide.

Every rounding is decided here, fused multiply-adds included, so the interpreter and the compiled code agree
to the last bit.
"""

from collections.abc import Iterable, Sequence
from itertools import chain, count
from operator import attrgetter

from analognet.engines.native.tape import Program, Routine, Value, as_value, instructions_of

LANES = 8
BUSY_ROW, DONE_ROW, FIRST_INPUT_ROW = 0, 1, 2
"""The busy row begins with an integer, which has a bit for each lane that holds a trial."""
HEADER = ("once", "each_pass", "waiting_room", "row_groups")
"""How a listing begins, as the table of 32-bit integers that the interpreter and the driver read."""
ROW_GROUP = 8
"""The driver moves a trial's rows so many at a time."""

Instruction = tuple[str, int, tuple[int, ...]]
"""An operation, the row that it writes, and the rows that it reads."""
_Step = tuple[str, Value, tuple[Value, ...]]


class Listing:
    """The rows are the two flags, the inputs, the constants, and then whatever is computed.

    A loop has every row twice. In the second set, the *waiting room*, the next trials are made ready.
    """

    def __init__(self, program: Program) -> None:
        done = Value("input")
        updates = {old: _computed(new) for old, new in program.updates.items()}
        if updates:
            updates[done] = _computed(program.done or as_value(1.0))
        outputs = list(map(as_value, program.outputs))
        roots = [*outputs, *updates.values()]
        tape = instructions_of(roots)
        used = dict.fromkeys(chain(roots, chain.from_iterable(map(attrgetter("operands"), tape))))
        ports = [*program.routine.parameters, *program.routine.results] if program.routine else []
        fixed, changing = _split_loop(tape, [*updates, *ports])
        self.operations = len(tape)
        looped = _fused(changing, roots)
        once = _fused(fixed, [*roots, *(value for step in looped for value in step[2])])
        looped += [("copy", old, (new,)) for old, new in updates.items()]

        rows = {done: DONE_ROW} | dict(zip(program.inputs, count(FIRST_INPUT_ROW)))
        self.first_constant_row = FIRST_INPUT_ROW + len(program.inputs)
        # Keyed by text, since -0.0 equals 0.0.
        constants: dict[str, int] = {}
        for value in used:
            if value.operation == "constant":
                rows[value] = constants.setdefault(
                    value.number.hex(), self.first_constant_row + len(constants)
                )
        self.constants = [float.fromhex(text) for text in constants]
        self.row_count = self.first_constant_row + len(constants)

        hoisted = set(fixed) if looped else set()
        for value in chain(
            outputs, ports, (value for step in looped for value in step[2] if value in hoisted)
        ):
            if value not in rows:
                rows[value] = self._new_row()
        self.parameter_rows = [rows[value] for value in ports if not value.operands]
        self.result_rows = [rows[value] for value in ports if value.operands]
        self.routine: list[Instruction] = []
        self.calls: list[int] = []
        """Where in `each_pass` the routine's instructions begin, each time that they appear."""
        if program.routine:
            looped = self._with_calls(looped, program.routine, rows)
        lasting = set(rows)
        self.output_rows = [rows[value] for value in outputs]
        self.carried_rows = {rows[value] for value in updates}
        self.read_rows = {rows[value] for value in program.inputs if value in used}
        self.each_pass = self._placed(looped, rows, lasting)
        self.once = self._placed(once, rows, lasting)
        own = {*program.inputs, *fixed}.intersection(chain(outputs, updates, *(step[2] for step in looped)))
        self.trial_rows = sorted(rows[value] for value in own) if looped else []
        """What a trial takes from the waiting room to its lane."""
        self.waiting_room = self.row_count
        self.row_count *= 2 if looped else 1

    def _new_row(self) -> int:
        self.row_count += 1
        return self.row_count - 1

    def _with_calls(self, steps: list[_Step], routine: Routine, rows: dict[Value, int]) -> list[_Step]:
        """The steps with each call written out. The routine has rows of its own, so its copies are alike."""
        inside = set(_split_loop(instructions_of(routine.results), routine.parameters)[1] + routine.results)
        body = [step for step in steps if step[1] in inside]
        self.routine = self._placed(body, rows, set(rows))
        written: list[_Step] = []
        for operation, value, operands in steps:
            if operation == "run":
                pairs = zip(routine.parameters, operands, strict=False)
                written += [("copy", parameter, (argument,)) for parameter, argument in pairs]
                self.calls.append(len(written))
                written += body
            elif operation == "result":
                written.append(("copy", value, operands[:1]))
            elif value not in inside:
                written.append((operation, value, operands))
        return written

    def _placed(self, steps: list[_Step], rows: dict[Value, int], lasting: set[Value]) -> list[Instruction]:
        """Going backwards, a value takes a row at its last use and frees it where it is computed."""
        free: list[int] = []
        placed, row_of = [], rows.__getitem__
        for operation, result, operands in reversed(steps):
            if result not in lasting:
                free.append(rows[result])
            for value in operands:
                if value not in rows:
                    rows[value] = free.pop() if free else self._new_row()
            placed.append((operation, rows[result], tuple(map(row_of, operands))))
        return placed[::-1]


def _computed(value: Value) -> Value:
    """A copy keeps an update from reading a row that an earlier update has overwritten."""
    return value if value.operands else Value("copy", value)


def _split_loop(tape: list[Value], carried: Iterable[Value]) -> tuple[list[Value], list[Value]]:
    """The instructions that are the same in every pass, and the rest."""
    changing = set(carried)
    if not changing:
        return tape, []
    for value in tape:
        if not changing.isdisjoint(value.operands):
            changing.add(value)
    return [value for value in tape if value not in changing], [value for value in tape if value in changing]


def _fused(tape: Sequence[Value], wanted: Iterable[Value]) -> list[_Step]:
    """The tape, with products folded into the sums that read them. One that nothing else reads is dropped."""
    products = {value for value in tape if value.operation == "fmul"}
    read, steps = set(wanted), []
    for value in reversed(tape):
        if value not in read:
            continue
        operation, operands = value.operation, value.operands
        if operation in ("fadd", "fsub"):
            (left, right), adding = operands, operation == "fadd"
            if right in products and right not in read:
                operation, operands = "add_product" if adding else "subtract_product", (*right.operands, left)
            elif left in products and left not in read:
                operation, operands = "add_product" if adding else "product_less", (*left.operands, right)
        read.update(operands)
        steps.append((operation, value, operands))
    return steps[::-1]

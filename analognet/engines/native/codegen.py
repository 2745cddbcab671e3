"""A listing as LLVM vector code. Its entry point is

    advance(work, fuel, table) -> passes

With no fuel, it runs the part that is computed once. Otherwise it loops until a busy lane is done or the fuel
is spent. Only the interpreter reads `table`.
"""

from collections.abc import Sequence

from analognet.engines.native import machine
from analognet.engines.native.listing import BUSY_ROW, DONE_ROW, LANES, Instruction, Listing
from analognet.engines.native.machine import Function
from analognet.engines.native.operations import ROW, Vectors
from analognet.engines.threads import check_cancelled

# LLVM's time grows faster than a function's length, and it cannot be interrupted, so long listings are cut.
SEGMENT_LENGTH, LONGEST_LOOP = 1000, 6000
DEEPEST_CHOICE = 4
# Without the alignment, spilled vectors straddle cache lines on some threads' stacks.
ATTRIBUTES = "nounwind alignstack(64)"


def vector_width() -> int:
    """How many lanes a loop in registers runs at once. With two registers to a value, most would spill."""
    return LANES if "+avx512f" in machine.processor()[1].split(",") else LANES // 2


def compile_listing(listing: Listing) -> list[Function]:
    """The machine code. The last function is `advance`, which calls the others."""
    functions, whole = [], Vectors(LANES)

    def calls(
        instructions: Sequence[Instruction], live: set[int], vectors: Vectors = whole, area: str = "%whole"
    ) -> str:
        lines = []
        for body in _segments(vectors, instructions, live):
            check_cancelled()
            text = f"define void @segment(ptr %work) {ATTRIBUTES} {{\n{body}\nret void\n}}"
            functions.append(Function(_module(vectors, text), "segment"))
            lines.append(f"call void inttoptr (i64 {functions[-1].address} to ptr)(ptr {area})")
        return "\n".join(lines)

    kept = {*listing.output_rows, *listing.carried_rows}
    once = calls(listing.once, {*kept, *listing.trial_rows})
    if 0 < len(listing.each_pass) - len(listing.calls) * len(listing.routine) <= LONGEST_LOOP:
        part = Vectors(vector_width())
        routine = calls(listing.routine, set(listing.result_rows), part, "%work")
        advance = _module(part, _loop_in_registers(part, listing, once, routine))
    else:
        # So long a loop waits for memory, and halves would fetch each cache line twice.
        advance = advance_text(LANES, once, calls(listing.each_pass, kept))
    return [*functions, Function(advance, "advance")]


def _module(vectors: Vectors, text: str) -> str:
    return vectors.declarations + text + (vectors.each_lane if "@each_lane" in text else "")


def advance_text(
    width: int, once: str, each_pass: str, entering: str = "", finished: str = "", leaving: str = ""
) -> str:
    """Lanes run `width` at a time: each part until a lane of its own is done, and an idle part never.

    `finished` names the mask of the lanes that are done. Without it, their row is read.
    """
    vector, bits = f"<{width} x double>", f"i{width}"
    return f"""
define i64 @advance(ptr %whole, i64 %fuel, ptr %table) {ATTRIBUTES} {{
entry:
  %busy.row = getelementptr {ROW}, ptr %whole, i64 {BUSY_ROW}
  %busy = load i64, ptr %busy.row
  %looping = icmp ne i64 %fuel, 0
  br i1 %looping, label %part, label %once
once:
  {once}
  ret i64 1
part:
  %first = phi i64 [0, %entry], [%following, %next]
  %longest = phi i64 [1, %entry], [%most, %next]
  %work = getelementptr double, ptr %whole, i64 %first
  %shifted = lshr i64 %busy, %first
  %watched = trunc i64 %shifted to {bits}
  %idle = icmp eq {bits} %watched, 0
  br i1 %idle, label %next, label %enter
enter:
  {entering}
  br label %loop
loop:
  %before = phi i64 [0, %enter], [%passes, %loop]
  {each_pass}
  %passes = add i64 %before, 1
  %done.row = getelementptr {ROW}, ptr %work, i64 {DONE_ROW}
  %done = load {vector}, ptr %done.row
  %finished = fcmp one {vector} %done, zeroinitializer
  %mask = bitcast <{width} x i1> {finished or "%finished"} to {bits}
  %both = and {bits} %watched, %mask
  %any = icmp ne {bits} %both, 0
  %spent = icmp sge i64 %passes, %fuel
  %stop = or i1 %any, %spent
  br i1 %stop, label %exit, label %loop
exit:
  {leaving}
  %longer = icmp sgt i64 %passes, %longest
  %raised = select i1 %longer, i64 %passes, i64 %longest
  br label %next
next:
  %most = phi i64 [%longest, %part], [%raised, %exit]
  %following = add i64 %first, {width}
  %more = icmp ult i64 %following, {LANES}
  br i1 %more, label %part, label %end
end:
  ret i64 %most
}}"""


class _Block:
    """Straight-line code. A row is loaded when first read, and from then on its value is in a register."""

    def __init__(self, vectors: Vectors, prefix: str, held: dict[int, str] | None = None) -> None:
        self.held = held or {}
        self._sources: dict[str, tuple[str, list[str]]] = {}
        self._vectors, self._prefix = vectors, prefix
        self._lines: list[str] = []

    def __str__(self) -> str:
        return "\n".join(self._lines)

    def read(self, row: int) -> str:
        if row not in self.held:
            address = self._address(row)
            self.held[row] = self._name()
            # `volatile` holds LLVM to the tape's order, which spills fewer registers than its own.
            self._lines.append(f"{self.held[row]} = load volatile {self._vectors.type}, ptr {address}")
        return self.held[row]

    def compute(self, operation: str, result: int, operands: Sequence[int]) -> None:
        names = [self.read(row) for row in operands]
        self.held[result] = self._name()
        self._lines.append(self._vectors.operations[operation].format(*names, r=self.held[result]))
        self._sources[self.held[result]] = operation, names

    def nonzero(self, name: str, known: dict[str, bool], depth: int = DEEPEST_CHOICE) -> str:
        """The mask of the lanes where a value is not 0. Choices between constants need no arithmetic."""
        operation, operands = self._sources.get(name, ("", []))
        if name in known:
            return f"<{', '.join([f'i1 {int(known[name])}'] * self._vectors.width)}>"
        if operation == "copy":
            return self.nonzero(operands[0], known, depth)
        text = f"fcmp one {self._vectors.type} {name}, zeroinitializer"
        if operation == "if_less" and depth:
            then, otherwise = (self.nonzero(operand, known, depth - 1) for operand in operands[2:])
            kind = self._vectors.mask
            text = f"select {kind} {name}.less, {kind} {then}, {kind} {otherwise}"
        mask = self._name()
        self._lines.append(f"{mask} = {text}")
        return mask

    def hold_flag(self, row: int, mask: str) -> None:
        self.held[row] = self._name()
        self._lines.append(f"{self.held[row]} = uitofp {self._vectors.mask} {mask} to {self._vectors.type}")

    def store(self, row: int) -> None:
        self._lines.append(f"store {self._vectors.type} {self.held[row]}, ptr {self._address(row)}")

    def call(self, text: str, parameters: Sequence[int], kept: set[int]) -> None:
        """No register outlives a call, so all rows but those `kept` are read again after it."""
        for row in parameters:
            self.store(row)
        self._lines.append(text)
        self.held = {row: name for row, name in self.held.items() if row in kept}

    def _address(self, row: int) -> str:
        name = self._name()
        self._lines.append(f"{name} = getelementptr {ROW}, ptr %work, i64 {row}")
        return name

    def _name(self) -> str:
        return f"%{self._prefix}{len(self._lines)}"


def _loop_in_registers(vectors: Vectors, listing: Listing, once: str, routine: str) -> str:
    """The state goes from pass to pass in registers, and back to its rows only when the loop ends."""
    carried = sorted(listing.carried_rows)
    entering, body = _Block(vectors, "in"), _Block(vectors, "v", {row: f"%carried{row}" for row in carried})
    written, first = {result for _, result, _ in listing.each_pass} - set(listing.result_rows), 0
    for last in [*listing.calls, None]:
        for instruction in listing.each_pass[first:last]:
            body.compute(*instruction)
        if last is not None:
            body.call(routine, listing.parameter_rows, written)
            first = last + len(listing.routine)
    phis = "\n".join(
        f"%carried{row} = phi {vectors.type} [{entering.read(row)}, %enter], [{body.held[row]}, %loop]"
        for row in carried
    )
    constants = enumerate(listing.constants, listing.first_constant_row)
    known = {body.held[row]: abs(number) > 0 for row, number in constants if row in body.held}
    finished = body.nonzero(body.held[DONE_ROW], known)
    leaving = _Block(vectors, "out", body.held)
    leaving.hold_flag(DONE_ROW, finished)
    for row in sorted({*carried, *listing.output_rows} & {result for _, result, _ in listing.each_pass}):
        leaving.store(row)
    return advance_text(vectors.width, once, f"{phis}\n{body}", str(entering), finished, str(leaving))


def _segments(vectors: Vectors, instructions: Sequence[Instruction], read_later: set[int]) -> list[str]:
    """The code in parts, each of which stores only the values that are read after it."""
    parts, live = [], set(read_later)
    for first in reversed(range(0, len(instructions), SEGMENT_LENGTH)):
        segment, awaited, stored = instructions[first : first + SEGMENT_LENGTH], set(live), []
        for _, result, operands in reversed(segment):
            stored.append(result in awaited)
            awaited.discard(result)
            live.discard(result)
            live.update(operands)
        block = _Block(vectors, "v")
        for instruction, store in zip(segment, reversed(stored), strict=True):
            block.compute(*instruction)
            if store:
                block.store(instruction[1])
        parts.append(str(block))
    return parts[::-1]

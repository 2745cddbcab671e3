"""The loops that move trials in and out of the lanes. They are the same for every program.

    drive(job) -> 1 when every trial is finished, or 0 when the fuel is spent and it must be called again

A job is an array of 64-bit integers, laid out as `JOB`. It points to two lists of the caller's tables, each
entry laid out as `TABLE`: those that all trials share, which are loaded once, and the rest.

Trials are loaded a block of `LANES` at a time, and what never changes is computed for the whole block. While
some lanes are busy, that happens in the waiting room, from which each trial then moves to a free lane.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

from analognet.engines.native.listing import BUSY_ROW, DONE_ROW, HEADER, LANES, ROW_GROUP

JOB = (
    "next_trial",
    "fuel",
    "advance",
    "instructions",
    "work",
    "loops",
    "trials",
    "lane_trials",
    "shared",
    "shared_count",
    "varying",
    "varying_count",
    "outputs",
    "output_stride",
    "output_rows",
    "output_count",
)
TABLE = ("address", "trial_stride", "column_stride", "columns", "first_row")

_INTEGER, _DOUBLE = ir.IntType(64), ir.DoubleType()
_VECTOR = ir.VectorType(_DOUBLE, LANES)
_WORD, _ROW = 8, 8 * LANES
_ALL_LANES = 2**LANES - 1

Number = Any
"""A 64-bit integer or address in the emitted code."""


def driver_text() -> str:
    module = ir.Module("driver")
    function = ir.Function(module, ir.FunctionType(_INTEGER, [_INTEGER]), "drive")
    _Driver(function).build()
    return str(module)


class _Driver:
    def __init__(self, function: Any) -> None:
        self.code = ir.IRBuilder(function.append_basic_block("entry"))
        self.fields = {name: self.offset(function.args[0], index, _WORD) for index, name in enumerate(JOB)}
        self.job = {name: self.load(address) for name, address in self.fields.items()}
        self.busy = self.cell(self.job["work"], BUSY_ROW, 0)
        self.waiting_room = self.cell(self.job["work"], self.listed(HEADER.index("waiting_room")), 0)

    def build(self) -> None:
        code, job = self.code, self.job
        with self.when(job["next_trial"], "==", 0):
            self.begin()
        top = code.append_basic_block("top")
        code.branch(top)
        code.position_at_end(top)
        trial, busy, fuel = map(self.load, (self.fields["next_trial"], self.busy, self.fields["fuel"]))
        with self.when(trial, "<", job["trials"]), self.when(busy, "!=", _ALL_LANES):
            with self.when(code.urem(trial, _INTEGER(LANES)), "==", 0):
                with self.when(fuel, "<=", 0):
                    code.ret(_INTEGER(0))
                empty = code.icmp_signed("==", busy, _INTEGER(0))
                filled = self.load_block(trial, code.select(empty, job["work"], self.waiting_room))
                with code.if_then(empty):
                    self.start_block(trial, filled)
                    code.branch(top)
            self.move_to_lane(trial, busy)
            code.branch(top)
        with self.when(busy, "==", 0):
            code.ret(_INTEGER(1))
        with self.when(fuel, "<=", 0):
            code.ret(_INTEGER(0))
        self.advance(job["work"], fuel)
        self.unload_finished(busy)
        code.branch(top)

    def begin(self) -> None:
        code, job = self.code, self.job
        self.store(_INTEGER(0), self.busy)
        some_wait = code.select(
            code.icmp_signed(">", job["trials"], _INTEGER(LANES)), job["loops"], _INTEGER(0)
        )
        # Into the lanes, and a second time into the waiting room if any trial will wait there.
        with self.loop(code.add(some_wait, _INTEGER(1))) as second, self.tables("shared") as table:
            self.broadcast(table, self.offset(job["work"], second, code.sub(self.waiting_room, job["work"])))

    def advance(self, area: Number, most_passes: Number) -> None:
        code, job = self.code, self.job
        function = code.inttoptr(job["advance"], ir.FunctionType(_INTEGER, [_INTEGER] * 3).as_pointer())
        passes = code.call(function, [area, most_passes, job["instructions"]])
        self.store(code.sub(self.load(self.fields["fuel"]), passes), self.fields["fuel"])

    def load_block(self, first: Number, area: Number) -> Number:
        """The result has a bit for each lane that was filled."""
        code = self.code
        left = code.sub(self.job["trials"], first)
        full = code.icmp_signed(">=", left, _INTEGER(LANES))
        count = code.select(full, _INTEGER(LANES), left)
        with self.tables("varying") as table:
            adjacent = code.icmp_signed("==", table["trial_stride"], _INTEGER(_WORD))
            with code.if_else(code.and_(full, adjacent)) as (whole, piecemeal):
                with whole:
                    self.copy_in(table, first, area, 0, _VECTOR)
                with piecemeal, self.loop(count) as lane:
                    self.copy_in(table, code.add(first, lane), area, lane, _DOUBLE)
        self.advance(area, _INTEGER(0))
        return code.sub(code.shl(_INTEGER(1), count), _INTEGER(1))

    def start_block(self, first: Number, filled: Number) -> None:
        """The block is in the lanes. Without a loop, it is finished too."""
        code, job = self.code, self.job
        with code.if_else(code.icmp_signed("!=", job["loops"], _INTEGER(0))) as (looping, straight):
            with looping:
                self.store(filled, self.busy)
                with self.loop(_INTEGER(LANES)) as lane:
                    self.store(code.add(first, lane), self.offset(job["lane_trials"], lane, _WORD))
            with straight:
                self.copy_out(first, 0, _VECTOR)
        self.store(self.offset(first, 1, LANES), self.fields["next_trial"])

    def move_to_lane(self, trial: Number, busy: Number) -> None:
        code, job = self.code, self.job
        lane = self.lowest_bit(code.not_(busy))
        source = self.cell(self.waiting_room, 0, code.urem(trial, _INTEGER(LANES)))
        target = self.cell(job["work"], 0, lane)
        groups = self.listed(HEADER.index("row_groups"))
        with self.when(groups, ">", 0), self.loop(groups) as group:
            for index in range(len(HEADER), len(HEADER) + ROW_GROUP):
                row = self.listed(self.offset(_INTEGER(index), group, ROW_GROUP))
                self.store(self.load(self.offset(source, row, _ROW)), self.offset(target, row, _ROW))
        self.store(code.or_(busy, code.shl(_INTEGER(1), lane)), self.busy)
        self.store(trial, self.offset(job["lane_trials"], lane, _WORD))
        self.store(self.offset(trial, 1, 1), self.fields["next_trial"])

    def unload_finished(self, busy: Number) -> None:
        code, job = self.code, self.job
        flags = code.fcmp_ordered(
            "!=", self.load(self.cell(job["work"], DONE_ROW, 0), _VECTOR), _VECTOR(None)
        )
        done = code.and_(busy, code.zext(code.bitcast(flags, ir.IntType(LANES)), _INTEGER))
        staying = code.xor(busy, done)
        with self.when(done, "!=", 0), self.loop(code.ctpop(done)):
            left = self.load(self.busy)
            lane = self.lowest_bit(code.xor(left, staying))
            self.copy_out(self.load(self.offset(job["lane_trials"], lane, _WORD)), lane, _DOUBLE)
            self.store(code.xor(left, code.shl(_INTEGER(1), lane)), self.busy)

    def broadcast(self, table: dict[str, Number], area: Number) -> None:
        with self.loop(table["columns"]) as column:
            number = self.load(self.offset(table["address"], column, table["column_stride"]), _DOUBLE)
            first = self.code.insert_element(_VECTOR(None), number, _INTEGER(0))
            vector = self.code.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
            self.store(vector, self.cell(area, self.code.add(table["first_row"], column), 0))

    def copy_in(self, table: dict[str, Number], trial: Number, area: Number, lane: Number, kind: Any) -> None:
        source = self.offset(table["address"], trial, table["trial_stride"])
        target = self.cell(area, table["first_row"], lane)
        with self.loop(table["columns"]) as column:
            address = self.offset(source, column, table["column_stride"])
            self.prefetch(address)
            self.store(self.load(address, kind), self.offset(target, column, _ROW))

    def copy_out(self, trial: Number, lane: Number, kind: Any) -> None:
        job = self.job
        source, target = self.cell(job["work"], 0, lane), self.offset(job["outputs"], trial, _WORD)
        with self.loop(job["output_count"]) as column:
            row = self.load(self.offset(job["output_rows"], column, _WORD))
            address = self.offset(target, column, job["output_stride"])
            self.prefetch(address)
            self.store(self.load(self.offset(source, row, _ROW), kind), address)

    def prefetch(self, address: Number) -> None:
        """Ask for the column's next cache line. The processor cannot follow so many columns by itself."""
        code, word = self.code, ir.IntType(32)
        ahead = code.inttoptr(self.offset(address, 1, _ROW), ir.IntType(8).as_pointer())
        signature = ir.FunctionType(ir.VoidType(), [ahead.type, word, word, word])
        function = code.module.declare_intrinsic("llvm.prefetch.p0", (), signature)
        # As if for reading, even for outputs: a fetch for writing would crowd the fastest cache.
        code.call(function, [ahead, word(0), word(2), word(1)])

    @contextmanager
    def tables(self, kind: str) -> Iterator[dict[str, Number]]:
        with self.when(self.job[f"{kind}_count"], ">", 0), self.loop(self.job[f"{kind}_count"]) as index:
            entry = self.offset(self.job[kind], index, _WORD * len(TABLE))
            yield {name: self.load(self.offset(entry, field, _WORD)) for field, name in enumerate(TABLE)}

    @contextmanager
    def loop(self, count: Number) -> Iterator[Number]:
        """Run the body for 0, 1, ... count - 1, where count is at least 1."""
        code = self.code
        before, body = code.block, code.append_basic_block("body")
        code.branch(body)
        code.position_at_end(body)
        index = code.phi(_INTEGER)
        index.add_incoming(_INTEGER(0), before)
        yield index
        following = code.add(index, _INTEGER(1))
        index.add_incoming(following, code.block)
        after = code.append_basic_block("after")
        code.cbranch(code.icmp_signed("!=", following, count), body, after)
        code.position_at_end(after)

    def when(self, left: Number, comparison: str, right: Number) -> Any:
        return self.code.if_then(self.code.icmp_signed(comparison, left, _number(right)))

    def lowest_bit(self, bits: Number) -> Number:
        return self.code.cttz(bits, ir.IntType(1)(1))

    def listed(self, index: Number) -> Number:
        """An entry of the listing's table."""
        return self.code.zext(
            self.load(self.offset(self.job["instructions"], index, 4), ir.IntType(32)), _INTEGER
        )

    def cell(self, area: Number, row: Number, lane: Number) -> Number:
        return self.offset(self.offset(area, row, _ROW), lane, _WORD)

    def offset(self, address: Number, index: Number, stride: Number) -> Number:
        return self.code.add(address, self.code.mul(_number(index), _number(stride)))

    def load(self, address: Number, kind: Any = _INTEGER) -> Any:
        return self.code.load(self.code.inttoptr(address, kind.as_pointer()), align=1)

    def store(self, value: Any, address: Number) -> None:
        self.code.store(value, self.code.inttoptr(address, value.type.as_pointer()), align=1)


def _number(value: Number) -> Number:
    return _INTEGER(value) if isinstance(value, int) else value

"""Running a program over NumPy arrays: interpreted at first, and compiled once that pays."""

import ctypes
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache

import numpy as np

from analognet.arrays import Floats
from analognet.engines.native.codegen import compile_listing
from analognet.engines.native.driver import JOB, TABLE, driver_text
from analognet.engines.native.interpreter import encode, interpreter_text
from analognet.engines.native.listing import FIRST_INPUT_ROW, LANES, Listing
from analognet.engines.native.machine import Function
from analognet.engines.native.tape import Program
from analognet.engines.threads import check_cancelled

# Interpreting this many passes takes about as long as compiling, whatever the program's length.
PASSES_BEFORE_COMPILING = 50_000
# So many instructions compile in about a tenth of a second.
QUICK_TO_COMPILE = 1200
# Native code cannot see Ctrl-C, so it returns to Python after about this many vector operations.
OPERATIONS_PER_SLICE = 50_000_000

_NEXT_TRIAL, _FUEL, _ADVANCE, _TRIALS = map(JOB.index, ("next_trial", "fuel", "advance", "trials"))
_runtime_lock = threading.Lock()
_thread = threading.local()


@contextmanager
def compiling_at_once() -> Iterator[None]:
    """Compile every kernel that this thread runs, so that a timing made afterwards holds no compile time."""
    before, _thread.eager = getattr(_thread, "eager", False), True
    try:
        yield
    finally:
        _thread.eager = before


class Kernel:
    """A program, ready to run. It holds no trial's state, so any number of threads may run it at once."""

    def __init__(self, program: Program) -> None:
        self.listing = listing = Listing(program)
        self.input_count = len(program.inputs)
        self.instructions = encode(listing)
        self.constants = np.array([listing.constants])
        self.output_rows = np.array(listing.output_rows, dtype=np.int64)
        self.passes_interpreted = 0
        length = len(listing.once) + len(listing.each_pass) + listing.row_count
        self.passes_per_slice = OPERATIONS_PER_SLICE // length + 1
        self.functions: list[Function] = []
        self._lock = threading.Lock()

    def __call__(self, tables: Sequence[Floats], trials: int) -> Floats:
        """Run every trial. `tables` hold the inputs side by side, with a row per trial or one for all."""
        check_cancelled()
        return Job(self, tables, trials).run()

    def compile(self) -> None:
        """Make the machine code now. No result changes, only the speed."""
        with self._lock:
            self.functions = self.functions or compile_listing(self.listing)

    def compile_if_quick(self) -> None:
        if len(self.listing.once) + len(self.listing.each_pass) <= QUICK_TO_COMPILE:
            self.compile()


class Job:
    """A kernel bound to arrays. It reads them in place, so change them and `run` again at little cost."""

    def __init__(self, kernel: Kernel, tables: Sequence[Floats], trials: int) -> None:
        if any(t.dtype != np.float64 or t.ndim != 2 or len(t) not in (1, trials) for t in tables):
            raise ValueError("a kernel reads 2-D float64 tables, with one row or a row per trial")
        if sum(table.shape[1] for table in tables) != kernel.input_count:
            raise ValueError(f"this kernel reads {kernel.input_count} columns")
        listing, output_count = kernel.listing, len(kernel.output_rows)
        # An odd number of vectors per column keeps the columns from competing for the same cache sets.
        padded = (-(-trials // LANES) | 1) * LANES
        outputs, outputs_address = _aligned(np.empty, output_count * padded)
        work, work_address = _aligned(np.zeros, listing.row_count * LANES)
        shared, varying = _entries(listing, [*tables, kernel.constants])
        lists = np.array([*[0] * LANES, *shared, *varying], dtype=np.int64)
        lists_address = lists.ctypes.data
        fields = {
            "instructions": kernel.instructions.ctypes.data,
            "work": work_address,
            "loops": bool(listing.each_pass),
            "trials": trials,
            "lane_trials": lists_address,
            "shared": lists_address + lists.itemsize * LANES,
            "shared_count": len(shared) // len(TABLE),
            "varying": lists_address + lists.itemsize * (LANES + len(shared)),
            "varying_count": len(varying) // len(TABLE),
            "outputs": outputs_address,
            "output_stride": outputs.itemsize * padded,
            "output_rows": kernel.output_rows.ctypes.data,
            "output_count": output_count,
        }
        self.outputs: Floats = outputs.reshape(output_count, padded)[:, :trials].T
        self._fields = (ctypes.c_int64 * len(JOB))(*(fields.get(name, 0) for name in JOB))
        self._address = ctypes.addressof(self._fields)
        self.kernel, self.trials = kernel, trials
        # Native code holds bare addresses, so their owners must outlive it.
        self._owners = (tuple(tables), work, lists)
        with _runtime_lock:
            self._interpreter, _, self._drive = _runtime()

    def shorten(self, trials: int) -> None:
        """From now on, run only the first so many trials. They may grow again, up to all that are bound."""
        if not 0 < trials <= len(self.outputs):
            raise ValueError(f"this job holds {len(self.outputs)} trials")
        self.trials = self._fields[_TRIALS] = trials

    def run(self) -> Floats:
        """The outputs, a row per trial. The next run overwrites them."""
        self._fields[_NEXT_TRIAL] = 0
        while not self._run_slice():
            check_cancelled()
        return self.outputs

    def _run_slice(self) -> int:
        kernel, fields = self.kernel, self._fields
        if not kernel.functions:
            patience = PASSES_BEFORE_COMPILING - kernel.passes_interpreted
            if patience > 0 and not getattr(_thread, "eager", False):
                return self._interpret(min(patience, kernel.passes_per_slice))
            kernel.compile()
        fields[_FUEL], fields[_ADVANCE] = kernel.passes_per_slice, kernel.functions[-1].address
        return self._drive(self._address)

    def _interpret(self, fuel: int) -> int:
        kernel, fields = self.kernel, self._fields
        fields[_FUEL] = fuel
        fields[_ADVANCE] = self._interpreter.address
        finished = self._drive(self._address)
        kernel.passes_interpreted += fuel - fields[_FUEL]
        return finished


def _aligned(allocate: Callable[[int], Floats], size: int) -> tuple[Floats, int]:
    """An array that starts on a cache line, and its address."""
    spare = allocate(size + 8)
    address = spare.ctypes.data
    skip = -address % 64
    return spare[skip // 8 :][:size], address + skip


def _entries(listing: Listing, tables: Sequence[Floats]) -> tuple[list[int], list[int]]:
    """The driver's two lists. The last table holds the constants. One that nothing reads is left out."""
    shared: list[int] = []
    varying: list[int] = []
    first = FIRST_INPUT_ROW
    for table in tables:
        (length, columns), (down, across) = table.shape, table.strides
        rows = range(first, first + columns)
        if columns and (first == listing.first_constant_row or not listing.read_rows.isdisjoint(rows)):
            down = down if length > 1 else 0
            entries = shared if not down and listing.carried_rows.isdisjoint(rows) else varying
            entries += (table.ctypes.data, down, across, columns, first)
        first += columns
    return shared, varying


@cache
def _runtime() -> tuple[Function, Function, Callable[[int], int]]:
    driver = Function(driver_text(), "drive")
    # ctypes releases the GIL for the length of each call.
    drive = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(driver.address)
    return Function(interpreter_text(), "advance"), driver, drive

"""Compile a function of one trial's small arrays, to run over many trials at the kernel's speed.

The function is called once, with NumPy arrays of tape values. It may use arithmetic, `@`, `.sum()`, `np.sqrt`
and the functions below, but it cannot branch on a value.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from analognet.arrays import Floats
from analognet.engines.native.kernel import Job, Kernel
from analognet.engines.native.spares import Spares
from analognet.engines.native.tape import Program, as_value, collector_paused, if_less, inputs

# Up to this many trials and input numbers, tying a kernel to arrays takes longer than running it.
FEW_TRIALS, FEW_NUMBERS = 32, 20_000

Traced = Any
"""A tape value, or a NumPy array of them."""

where_less: Callable[[Traced, Traced, Traced, Traced], Traced] = np.frompyfunc(if_less, 4, 1)


def maximum(a: Traced, b: Traced) -> Traced:
    return where_less(a, b, b, a)


def minimum(a: Traced, b: Traced) -> Traced:
    return where_less(b, a, b, a)


def is_less(a: Traced, b: Traced) -> Traced:
    """1 or 0. Such flags multiply for "and", and take `maximum` for "or"."""
    return where_less(a, b, 1.0, 0.0)


def choose(flag: Traced, then: Traced, otherwise: Traced) -> Traced:
    return where_less(0.0, flag, then, otherwise)


def absolute(a: Traced) -> Traced:
    return maximum(a, -a)


def largest(values: Traced) -> Traced:
    first, *rest = values
    for value in rest:
        first = maximum(first, value)
    return first


def smallest(values: Traced) -> Traced:
    return -largest(-values)


def eigensystem(symmetric: Traced) -> tuple[Traced, Traced]:
    """Eigenvalues, unsorted, and eigenvectors as columns, of a 2x2 or 3x3 matrix, by Jacobi's rotations."""
    size = len(symmetric)
    matrix, vectors = symmetric.copy(), np.eye(size).astype(object)
    for p, q in [(0, 1)] if size == 2 else [(0, 1), (0, 2), (1, 2)] * 3:
        half, off = (matrix[q, q] - matrix[p, p]) * 0.5, matrix[p, q]
        root = np.sqrt(half * half + off * off + 1e-280)
        tangent = off / (half + where_less(half, 0.0, -root, root))
        cosine = 1.0 / np.sqrt(1.0 + tangent * tangent)
        sine = tangent * cosine
        for r in set(range(size)) - {p, q}:
            rp, rq = matrix[r, p], matrix[r, q]
            matrix[r, p] = matrix[p, r] = cosine * rp - sine * rq
            matrix[r, q] = matrix[q, r] = sine * rp + cosine * rq
        matrix[p, p], matrix[q, q] = matrix[p, p] - tangent * off, matrix[q, q] + tangent * off
        matrix[p, q] = matrix[q, p] = as_value(0.0)
        one, other = vectors[:, p].copy(), vectors[:, q].copy()
        vectors[:, p], vectors[:, q] = one * cosine - other * sine, one * sine + other * cosine
    return matrix.diagonal(), vectors


class Vectorized:
    """`function`, compiled for arguments of the given shapes. It returns its results in a dictionary."""

    @collector_paused()
    def __init__(self, function: Callable[..., Mapping[str, Traced]], **shapes: tuple[int, ...]) -> None:
        arguments = {
            name: np.array(inputs(math.prod(shape)), dtype=object).reshape(shape)
            for name, shape in shapes.items()
        }
        traced = function(**{name: array[()] for name, array in arguments.items()})
        results = {name: np.asarray(result, dtype=object) for name, result in traced.items()}
        outputs = [as_value(value) for result in results.values() for value in result.flat]
        self._names = tuple(shapes)
        self._layout: dict[str, tuple[int | slice, tuple[int, ...]]] = {}
        first = 0
        for name, result in results.items():
            self._layout[name] = slice(first, first + result.size) if result.ndim else first, result.shape
            first += result.size
        self.kernel = Kernel(
            Program([value for array in arguments.values() for value in array.flat], outputs)
        )
        self.operations = self.kernel.listing.operations
        self._spare_jobs: Spares[tuple[list[Floats], Job]] = Spares()

    def __call__(self, **arguments: Floats) -> dict[str, Floats]:
        """Each argument and each result has a leading axis of trials. An argument's may be 1, for all."""
        given = [arguments[name] for name in self._names]
        lengths = tuple(map(len, given))
        trials = max(lengths)
        if trials > FEW_TRIALS or trials * self.kernel.input_count > FEW_NUMBERS:
            return self.results(self.kernel(list(map(_as_table, given)), trials))
        spare = self._spare_jobs.take(lengths)
        if spare is None:
            copies = [np.empty(array.shape) for array in given]
            spare = copies, Job(self.kernel, list(map(_as_table, copies)), trials)
        for copy, array in zip(spare[0], given, strict=True):
            copy[:] = array
        table = spare[1].run().copy("F")
        self._spare_jobs.give_back(lengths, spare)
        return self.results(table)

    def bound(self, trials: int, **arguments: Floats) -> Job:
        """A job that reads these arrays in place at each run."""
        tables = [_as_table(arguments[name]) for name in self._names]
        if not all(map(np.may_share_memory, tables, map(arguments.__getitem__, self._names))):
            raise ValueError("a bound argument must be a table already, or become one without a copy")
        return Job(self.kernel, tables, trials)

    def results(self, outputs: Floats) -> dict[str, Floats]:
        """The kernel's outputs by name, as views."""
        return {
            name: outputs[:, columns].reshape(len(outputs), *shape) if len(shape) > 1 else outputs[:, columns]
            for name, (columns, shape) in self._layout.items()
        }


def _as_table(array: Floats) -> Floats:
    return array.reshape(len(array), -1)

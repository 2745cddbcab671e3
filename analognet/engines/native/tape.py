"""Straight-line arithmetic, recorded by running ordinary Python operators on `Value`s."""

from __future__ import annotations

import gc
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from operator import attrgetter
from typing import Literal, cast

_serials = count()


class Value:
    """One number in each lane. Instructions are emitted in the order in which values were made."""

    __slots__ = ("number", "operands", "operation", "serial")

    def __init__(self, operation: str, *operands: Value | float, number: float = 0.0) -> None:
        self.operation = operation
        self.operands = tuple([each if type(each) is Value else as_value(each) for each in operands])
        self.number = number
        self.serial = next(_serials)

    def __add__(self, other: Value | float) -> Value:
        return _binary("fadd", self, other)

    def __sub__(self, other: Value | float) -> Value:
        return _binary("fsub", self, other)

    def __rsub__(self, other: float) -> Value:
        return Value("fsub", other, self)

    def __mul__(self, other: Value | float) -> Value:
        return _binary("fmul", self, other)

    def __truediv__(self, other: Value | float) -> Value:
        return _binary("fdiv", self, other)

    def __rtruediv__(self, other: float) -> Value:
        return Value("fdiv", other, self)

    def __pow__(self, exponent: Literal[2]) -> Value:
        return self * self if exponent == 2 else NotImplemented

    def __neg__(self) -> Value:
        return Value("fneg", self)

    def sqrt(self) -> Value:
        return Value("sqrt", self)

    __radd__ = __add__
    __rmul__ = __mul__


class Curved(Value):
    """The result of an operation that brings its own derivatives. Without them, it is flat between jumps."""

    __slots__ = ("slopes",)

    def __init__(self, operation: str, *operands: Value | float) -> None:
        super().__init__(operation, *operands)
        self.slopes: Callable[[Value], Iterable[tuple[Value, Value | float]]] = lambda _: ()
        """From the result to each argument, with the derivative by it."""

    def changes(self, moves: Mapping[Value, Value]) -> list[Value]:
        """What each argument's move adds: nothing if it or the slope is 0, however large the other is."""
        pairs = [(moves[argument], slope) for argument, slope in self.slopes(self) if argument in moves]
        return [
            if_less(0, least(magnitude(move), magnitude(as_value(slope))), move * slope, 0)
            for move, slope in pairs
        ]


_OPERANDS = (Value, float, int)


def _binary(operation: str, left: Value, right: Value | float) -> Value:
    # Anything else may be a NumPy array of values, which applies the operator to each of its elements.
    if not isinstance(right, _OPERANDS):
        return cast(Value, NotImplemented)
    # This is most of a long trace's time, so it goes round the general constructor.
    value = object.__new__(Value)
    value.operation, value.number, value.serial = operation, 0.0, next(_serials)
    value.operands = (left, right if type(right) is Value else as_value(right))
    return value


def as_value(value: Value | float) -> Value:
    return value if isinstance(value, Value) else Value("constant", number=float(value))


@contextmanager
def collector_paused() -> Iterator[None]:
    """A tape has no cycles, yet Python's search for them would double the time that a long one takes."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def inputs(size: int) -> list[Value]:
    return [Value("input") for _ in range(size)]


def if_less(a: Value | float, b: Value | float, then: Value | float, otherwise: Value | float) -> Value:
    """`then` where a < b, and `otherwise` elsewhere, which includes NaN."""
    return Value("if_less", a, b, then, otherwise)


def least(a: Value | float, b: Value | float) -> Value:
    """The smaller of the two; b if either is NaN."""
    return if_less(a, b, a, b)


def most(a: Value | float, b: Value | float) -> Value:
    """The larger of the two; b if either is NaN."""
    return if_less(b, a, a, b)


def magnitude(value: Value) -> Value:
    return if_less(value, 0, -value, value)


def sum_of_squares(values: Iterable[Value]) -> Value:
    # Several short chains, because each addition must wait for the one before it.
    chains: list[Value] = []
    for index, value in enumerate(values):
        if index < 3:
            chains.append(value * value)
        else:
            chains[index % 3] += value * value
    return sum(chains[1:], chains[0])


def instructions_of(roots: Iterable[Value]) -> list[Value]:
    """The instructions that the roots depend on, in the order in which they were made."""
    found: set[Value] = set()
    pending = list(roots)
    while pending:
        value = pending.pop()
        if value.operands and value not in found:
            found.add(value)
            pending.extend(value.operands)
    return sorted(found, key=attrgetter("serial"))


def directional_derivatives(outputs: Sequence[Value], direction: Mapping[Value, Value]) -> list[Value]:
    """How the outputs change as some inputs move along a direction: forward-mode differentiation."""
    slopes = dict(direction)
    zero = as_value(0.0)
    for value in instructions_of(outputs):
        if not any(operand in slopes for operand in value.operands):
            continue
        match value.operation, value.operands:
            case "fmul", (a, b):
                parts = [slopes[one] * other for one, other in ((a, b), (b, a)) if one in slopes]
                slopes[value] = sum(parts[1:], parts[0])
            case "if_less", (a, b, then, otherwise):
                slopes[value] = if_less(a, b, slopes.get(then, zero), slopes.get(otherwise, zero))
            case "fadd" | "fsub" | "fneg", operands:
                slopes[value] = Value(value.operation, *(slopes.get(operand, zero) for operand in operands))
            case _ if isinstance(value, Curved):
                slopes[value] = sum(value.changes(slopes), zero)
            case _:
                raise TypeError(f"no derivative is known for {value.operation}")
    return [slopes.get(value, zero) for value in outputs]


def rounding_errors(outputs: Sequence[Value], rounded: Sequence[Value]) -> list[Value]:
    """How far rounding can move each output, given the inputs that are rounded: a running error bound."""
    errors = {value: magnitude(value) for value in rounded}
    zero = as_value(0.0)
    for value in instructions_of(outputs):
        if not any(operand in errors for operand in value.operands):
            continue
        match value.operation, value.operands:
            case "fmul", (a, b):
                parts = [errors[one] * magnitude(other) for one, other in ((a, b), (b, a)) if one in errors]
                errors[value] = sum(parts[1:], parts[0])
            case "if_less", (a, b, then, otherwise):
                errors[value] = if_less(a, b, errors.get(then, zero), errors.get(otherwise, zero))
            case "fadd" | "fsub" | "fneg", operands:
                errors[value] = sum((errors[one] for one in operands if one in errors), magnitude(value))
            case "fdiv", (above, _) if not isinstance(value, Curved):
                errors[value] = magnitude(value) + magnitude(errors.get(above, zero) / value.operands[1])
            case _ if isinstance(value, Curved):
                if changes := value.changes(errors):
                    errors[value] = sum(map(magnitude, changes), magnitude(value))
            case _:
                raise TypeError(f"no rounding error is known for {value.operation}")
    return [errors.get(value, zero) * sys.float_info.epsilon for value in outputs]


class Routine:
    """A function that a pass needs several times. It is traced once, and all calls share its machine code.

    Beside its parameters, it may read only values that are the same in every pass.
    """

    def __init__(self, function: Callable[[list[Value]], Sequence[Value]], parameter_count: int) -> None:
        self.parameters = inputs(parameter_count)
        self.results = [Value("copy", result) for result in function(self.parameters)]

    def __call__(self, arguments: Sequence[Value]) -> list[Value]:
        run = Value("run", *arguments, *self.results)
        return [Value("result", result, run) for result in self.results]


@dataclass(frozen=True)
class Program:
    """What each lane computes for its trial.

    Without `done`, the outputs are computed once. With it, each pass sets every input in `updates` to its new
    value, until `done` is not 0. An output that is an input gives its value after the last pass.
    """

    inputs: Sequence[Value]
    outputs: Sequence[Value]
    updates: Mapping[Value, Value] = field(default_factory=dict)
    done: Value | None = None
    routine: Routine | None = None
    """The one that the passes call, if any."""

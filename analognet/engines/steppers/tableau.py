"""One step of an explicit Runge-Kutta pair, whose last stage is also the first of the next step."""

from collections.abc import Sequence

from analognet.engines.native.tape import Value
from analognet.engines.steppers.course import Course

ERROR_PER_MOVEMENT = 1e-2


def step_of(
    course: Course, stages: Sequence[Sequence[float]], error_weights: Sequence[float]
) -> tuple[list[Value], list[Value], list[Value]]:
    """Each neuron's end, its drive there, and its error. A row of `stages` weighs the drives before it."""
    states, reaches = course.states, course.reaches
    drives, ends = [course.first_drives], states
    for weights in stages:
        ends = [
            y + reach * _weighted(weights, own)
            for y, reach, *own in zip(states, reaches, *drives, strict=True)
        ]
        drives.append(course.drives(ends))
    errors = [reach * _weighted(error_weights, own) for reach, *own in zip(reaches, *drives, strict=True)]
    return ends, drives[-1], errors


def _weighted(weights: Sequence[float], values: Sequence[Value]) -> Value:
    first, *rest = (value * weight for weight, value in zip(weights, values, strict=True) if weight)
    return sum(rest, first)

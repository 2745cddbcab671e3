"""Dormand and Prince's pair of orders 5 and 4 (1980), for a whole path, or one that has corners."""

from analognet.engines.native.kernel import Kernel
from analognet.engines.native.tape import if_less, magnitude, rounding_errors, sum_of_squares
from analognet.engines.native.tracing import once_per_network
from analognet.engines.steppers.course import Course
from analognet.engines.steppers.tableau import ERROR_PER_MOVEMENT, step_of
from analognet.graph import Network

OWN_ERROR = 1e-8
# A neuron at 0 has no size to measure its error by. Any other is followed until it underflows.
ERROR_FROM_ZERO, LEAST_ERROR = 1e-30, 1e-290

STAGES = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0.0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
ERROR_WEIGHTS = (71 / 57600, 0.0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)


@once_per_network
def careful_kernel(network: Network) -> Kernel:
    """Measures each neuron's error by its own size, however small, which makes a step dearer."""
    course = Course(network, careful=True)
    ends, drives, errors = step_of(course, STAGES, ERROR_WEIGHTS)
    neurons = zip(course.states, ends, course.reaches, rounding_errors(drives, ends), strict=True)
    scales = [
        OWN_ERROR * (magnitude(y) + magnitude(end - y))
        + reach * rounding
        + if_less(0, magnitude(y), LEAST_ERROR, ERROR_FROM_ZERO)
        for y, end, reach, rounding in neurons
    ]
    excess = sum_of_squares([error / scale for error, scale in zip(errors, scales, strict=True)])
    return course.kernel(ends, drives, errors, ERROR_PER_MOVEMENT, excess * (1 / len(ends)))

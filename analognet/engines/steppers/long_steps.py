"""A pair of orders 5 and 4 in eight stages, for taking many trials of a smooth network to `t_stop`.

Dormand and Prince's pair takes short steps in a stiff network for two reasons. It is stable only while
step * stiffness < 3.3, and well before that, its rough inner stages put errors into the fast modes. Two more
stages ease both: this pair is stable up to 8.7, and its inner stages are nearly of second order.

The coefficients come from a numerical search among the pairs that meet the order conditions. It asked for the
fewest steps on 48 stiff and non-stiff systems, with less error on each than Dormand and Prince's pair makes.
"""

from analognet.engines.native.kernel import Kernel
from analognet.engines.native.tape import least, most, sum_of_squares
from analognet.engines.native.tracing import once_per_network
from analognet.engines.steppers.course import Course
from analognet.engines.steppers.tableau import ERROR_PER_MOVEMENT, step_of
from analognet.graph import Network

RELATIVE_ERROR, ABSOLUTE_ERROR = 1e-7, 1e-9
# At the limit of stability, the stages magnify rounding to about this many times `course.ROUNDING`.
MOST_NOISE = 3e3

# fmt: off
STAGES = (
    (0.0006583801014805997,),
    (-0.47546923060051416, 0.5014303901341864),
    (18.755297615531006, -19.398412122873864, 0.7615348146009118),
    (-6.007455881001814, 7.269572942844386, -1.6563738664758845, 0.688632344081263),
    (0.4158509913942281, 0.2227576798022543, -0.488751788360226, -0.22744599817745847,
     0.6029130278164502),
    (-1.379630101211094, -0.23502720810974517, 2.1102514240662438, -0.14324756156846513,
     -0.12081721404676095, 0.48593065763809123),
    (0.8549326506116214, 3.1587434972547057, -4.111662034643643, -1.298877229358742,
     3.203174336018008, -2.024637933751722, 1.1998872470185562),
    (1.3954427258301998, -1.5974206589755768, 0.42231647009749185, -0.1768214562578646,
     0.5049469932783086, -0.06775220899800598, 0.4230880873340456, 0.09620004769140143),
)
ERROR_WEIGHTS = (
    -3.510426932342091, 2.3464985270680803, 2.01349089165254,
    -1.3153994774800857, 0.6726719643861633, -0.26407676464784163,
    0.04455980747792086, 0.10800921336062809, -0.09532722947531441,
)
# fmt: on


@once_per_network
def long_step_kernel(network: Network) -> Kernel:
    """For a network whose neurons are all about 1 in size."""
    course = Course(network, first_step=1e-2, safety=0.885)
    ends, drives, errors = step_of(course, STAGES, ERROR_WEIGHTS)
    scales = [RELATIVE_ERROR * most(y, -y) + ABSOLUTE_ERROR for y in course.states]
    excess = sum_of_squares([error / scale for error, scale in zip(errors, scales, strict=True)])
    # Magnified rounding would shorten every step of a network at rest. It is in the fast modes and soon dies,
    # so it is let through in the middle of a long run, and the last steps clear it.
    noise = least(most(0.1 * course.steps_from_either_end() ** 2, 1), MOST_NOISE)
    return course.kernel(ends, drives, errors, ERROR_PER_MOVEMENT, excess * (1 / len(ends)), noise)

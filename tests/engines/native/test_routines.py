import numpy as np
import pytest

from analognet.engines.native import codegen
from analognet.engines.native.kernel import Kernel
from analognet.engines.native.tape import Program, Routine, if_less, inputs


def passed(function, x, y):
    """Two calls, with results that are kept across a later one and results that are never read."""
    a, b, c, d = function([x, y])
    e, f, _, _ = function([b, a * 0.5])
    return (e + c * a) * 0.25, (f - d) * 0.5


@pytest.mark.parametrize("longest_loop", [0, codegen.LONGEST_LOOP])
def test_a_routine_gives_what_numpy_does(monkeypatch, tier, longest_loop):
    monkeypatch.setattr(codegen, "LONGEST_LOOP", longest_loop)
    monkeypatch.setattr(codegen, "SEGMENT_LENGTH", 3)

    def function(pair, gain):
        return [pair[0] * pair[1] + gain * gain, (pair[0] - pair[1]) * gain + 0.5, pair[1], gain * 0.5]

    x, y, gain, count = inputs(4)
    routine = Routine(lambda pair: function(pair, gain), 2)
    updates = dict(zip((x, y, count), (*passed(routine, x, y), count + 1), strict=True))
    kernel = Kernel(Program([x, y, gain, count], [x, y], updates, if_less(count, 4, 0, 1), routine))
    table = np.random.default_rng(0).random((19, 3))
    expected = table.T[:2]
    for _ in range(5):
        expected = passed(lambda pair: function(pair, table[:, 2]), *expected)
    np.testing.assert_allclose(kernel([table, np.zeros((1, 1))], 19).T, expected, rtol=1e-12, atol=1e-15)

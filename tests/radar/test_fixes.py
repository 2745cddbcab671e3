import numpy as np
import pytest
from scipy import stats

from analognet.engines import Status
from analognet.radar.checks.uncertainty import student_factor
from analognet.radar.fixes import blank_fixes, place
from analognet.radar.measurements import Measurements
from analognet.solving.options import Options


def blank(rows):
    return blank_fixes(Measurements(np.zeros((1, 3, 2)), 0, np.ones((rows, 3))), Options())


@pytest.mark.parametrize("rows", [[], [4], [1, 2, 3], [0, 2, 5], [1, 3, 2, 4], [3, 2, 1]])
def test_each_fix_is_placed_in_its_own_row(rows):
    into = blank(6)
    part = blank(len(rows))
    part.status[:] = Status.OK
    part.iterations[:] = rows
    place(into, np.array(rows, dtype=int), part)
    assert into.iterations.tolist() == [row * (row in rows) for row in range(6)]
    assert np.flatnonzero(into.status == "ok").tolist() == sorted(rows)


def test_the_widening_for_a_guessed_sigma_is_students():
    spare = np.array([*range(1, 70), 500, 16_381], dtype=float)
    assert student_factor(spare) == pytest.approx(
        stats.t.ppf(0.975, spare) / stats.norm.ppf(0.975), rel=1e-10
    )
    assert np.isnan(student_factor(np.array([0.0, -1.0]))).all()

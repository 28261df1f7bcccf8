"""The numerical contract of least sums: far points, and the ends of the range of a double."""

import numpy as np
import pytest
from judges import METRICS, least_sum
from scipy.spatial.distance import cdist

import gpumatch

FAR = [1e12, 1e20, 1e44, 1e90, 1e160, 1e200, -np.finfo(float).max]


def test_a_far_point_that_is_never_matched_does_not_set_the_scale():
    s = gpumatch.least_sum_matching([0, 10], [11, 1, 1e200])
    assert (s.total, s.b_index.tolist()) == (2, [1, 0])
    s.verify([0, 10], [11, 1, 1e200])


@pytest.mark.parametrize("far", FAR)
@pytest.mark.parametrize("size", [30, 900])
def test_far_points_change_nothing(far, size):
    rng = np.random.default_rng(size)
    for case, metric in enumerate(METRICS * 2):
        power, (a, b) = 1 + case % 2, rng.random((2, size, 2))
        least = least_sum(cdist(a, b, metric), power)[1]
        strays = np.array([[far, 0.5], [far / 3, -far]])
        for first, second, radius in [
            (a, np.r_[b, strays], np.inf),
            (np.r_[strays, a], np.r_[b, strays], np.inf),  # each pairs with its twin
            (np.r_[strays[:1], a], np.r_[b, strays[1:]], 5),
        ]:
            s = gpumatch.least_sum_matching(
                first, second, power=power, metric=metric, radius=radius
            )
            s.verify(first, second)
            assert s.total == pytest.approx(least, rel=2e-9)


@pytest.mark.parametrize("far", FAR[3:])
def test_a_far_point_does_not_spoil_a_refinement(far):
    a, b = np.random.default_rng(0).random((2, 200, 2))
    for refine in ("optimal", "local"):
        sums = []
        for other in (b, np.r_[b, [[far, far]]]):
            m = gpumatch.bottleneck_matching(a, other, refine=refine)
            sums.append(((a[m.a_index] - other[m.b_index]) ** 2).sum())
        assert sums[1] == pytest.approx(sums[0], rel=1e-8)


@pytest.mark.parametrize("size", [3, 600])
def test_what_doubles_cannot_hold_is_an_error(size):
    a, b = np.random.default_rng(0).random((2, size, 2))
    for scale, message in [(1e160, "overflows"), (1e-170, "underflows")]:
        with pytest.raises(ValueError, match=message):
            gpumatch.least_sum_matching(a * scale, b * scale)
        s = gpumatch.least_sum_matching(a * scale, b * scale, power=1)
        s.verify(a * scale, b * scale)
        assert s.total == pytest.approx(least_sum(cdist(a, b), 1)[1] * scale, rel=2e-9, abs=0)
        same = gpumatch.least_sum_matching(a * scale, a[::-1] * scale)
        same.verify(a * scale, a[::-1] * scale)
        assert (same.total, same.b_index[0]) == (0, size - 1)


def test_a_far_point_that_must_be_matched():
    a, b = np.random.default_rng(0).random((2, 600, 2))
    b[0] = 1e100, 0
    s = gpumatch.least_sum_matching(a, b)
    s.verify(a, b)
    assert s.total == pytest.approx(1e200)

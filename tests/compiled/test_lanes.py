"""Each operation on vectors gives what NumPy gives, to the bit."""

import numpy as np
import pytest
from numba import njit

from gpumatch._jit import lanes

RNG = np.random.default_rng(0)
X, Y = RNG.normal(size=(2, 3, 16)) * 10.0 ** RNG.integers(-9, 9, (2, 3, 16))
X[1, :4], Y[1, :4] = [0.0, np.inf, 1e-310, 7], [0.0, 1, 3e-310, 7]
BITS = 1 << np.arange(16)


def of_rows(operation):
    @njit
    def apply(x, y, scalar, out):
        for row in range(len(x)):
            own = lanes.load(x, row)
            lanes.store(out, row, operation(own, lanes.load(y, row)))
            lanes.store(out, len(x) + row, operation(scalar, own))

    return apply


OPERATIONS = {
    "add": njit(lambda x, y: x + y),
    "subtract": njit(lambda x, y: x - y),
    "multiply": njit(lambda x, y: x * y),
    "divide": njit(lambda x, y: x / y),
    "minimum": lanes.minimum,
    "maximum": lanes.maximum,
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_arithmetic(name):
    out = np.empty((6, 16))
    of_rows(OPERATIONS[name])(X, Y, 0.3, out)
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(
            out, np.r_[getattr(np, name)(X, Y), getattr(np, name)(0.3, X)]
        )


def test_products_are_not_fused_with_sums():
    @njit
    def apply(x, out):
        own = lanes.load(x, 0)
        lanes.store(out, 0, own * own - 1.0)

    x, out = 1 + np.arange(16) * 2.0**-30, np.empty(16)
    apply(x, out)
    assert out.tolist() == (x * x - 1).tolist()


@njit
def masks(x, y):
    own, other = lanes.load(x, 0), lanes.load(y, 0)
    return lanes.below(own, other), lanes.at_most(own, other), lanes.equal(own, other)


@pytest.mark.parametrize("kind", [np.float64, np.int32])
def test_comparisons(kind):
    x, y = RNG.integers(-2, 2, (2, 16)).astype(kind)
    if kind is np.float64:
        x[15] = np.nan
    assert masks(x, y) == (BITS @ (x < y), BITS @ (x <= y), BITS @ (x == y))


def test_choices_reductions_and_masks():
    @njit
    def apply(x, mask, out):
        own = lanes.load(x, 0)
        lanes.store(out, 0, lanes.where(mask, own, -1.0))
        lanes.store(out, 1, lanes.sqrt(own))
        lanes.store(out, 2, lanes.repeat(lanes.sqrt(x[0])))
        return lanes.least(own), lanes.greatest(own), lanes.first(mask), lanes.count(mask)

    for turn in range(16):
        x, out, mask = np.roll(abs(X[0]), turn), np.empty((3, 16)), (0b1011 << turn) & lanes.ALL
        assert apply(x, mask, out) == (x.min(), x.max(), turn, mask.bit_count())
        np.testing.assert_array_equal(
            out, [np.where(mask & BITS, x, -1), x**0.5, [x[0] ** 0.5] * 16]
        )


def test_a_nan_gives_the_second_argument():
    """The bounds of boxes rely on this, where infinity less infinity is to count as 0."""
    out = np.empty((2, 16))
    of_rows(lanes.maximum)(np.full((1, 16), np.nan), np.zeros((1, 16)), 0.0, out)
    assert not out[0].any() and np.isnan(out[1]).all()

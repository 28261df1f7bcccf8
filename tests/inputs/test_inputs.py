from decimal import Decimal

import numpy as np
import pytest
from judges import brute_distance
from own_warnings import no_warnings

import gpumatch

A, B = np.random.default_rng(0).integers(0, 256, (2, 40, 3))


@pytest.mark.parametrize("dtype", ["u1", "i2", ">i4", "u8", "f2", "f4", ">f8", "g", "O"])
def test_any_real_dtype(dtype):
    assert gpumatch.bottleneck_distance(A.astype(dtype), B.astype(dtype)) == brute_distance(A, B)


def test_any_layout_and_nothing_is_modified(tmp_path):
    np.save(tmp_path / "a.npy", A.astype(float))
    frozen = A.astype(float)
    frozen.flags.writeable = False
    forms = [
        A.tolist(),
        np.asfortranarray(A.astype(float)),
        np.repeat(A.astype(float), 2, axis=1)[:, ::2],
        np.load(tmp_path / "a.npy", mmap_mode="r"),
        np.frombuffer(bytearray(b"\0" + frozen.tobytes()), offset=1).reshape(A.shape),
        np.ma.array(A),
        [[Decimal(int(x)) for x in row] for row in A],
        A.astype(float),
        frozen,
    ]
    for form in forms:
        assert gpumatch.bottleneck_distance(form, B) == brute_distance(A, B)
        assert np.array_equal(form, A)


def test_integers_too_long_for_a_double_stay_exact():
    times = 1_700_000_000_000_000_000 + np.array([0, 10, 21])
    m = gpumatch.bottleneck_matching(times, (times + 3).astype(np.uint64))
    assert m.distance == 3
    m.verify(times, times + 3)
    assert gpumatch.bottleneck_distance(-times, 1 - times) == 1


@pytest.mark.parametrize(
    ("b", "error", "message"),
    [
        ([[0, 0], [1, 1], [np.nan, 0], [np.nan, 0]], ValueError, "row 2 of b"),
        ([[0, 0], [-np.inf, 0]], ValueError, "row 1 of b"),
        ([[0, 0], [1j, 0]], TypeError, "b has complex values, first in row 1"),
        ([[0, 0], [1, None]], TypeError, "row 1 of b"),
        ([[0, 0], [1, 1], [2]], ValueError, "row 2 of b has 1"),
        (np.ma.masked_equal([[0, 0], [1, 9]], 9), ValueError, "b has a masked value in row 1"),
        ([["0", "1"]], TypeError, "b must hold real numbers"),
        ([[0, 0, 0]], ValueError, "a has points of dimension 2 but b has points of dimension 3"),
        ([0, 0], ValueError, "dimension 1"),
        (np.zeros((2, 2, 2)), ValueError, "b must have shape"),
        (np.zeros((2, 0)), ValueError, "no coordinates"),
        (None, TypeError, "b must be an array"),
        ("points.csv", TypeError, "b is a path or text; pass gpumatch.read_points"),
    ],
)
def test_bad_points(b, error, message):
    with pytest.raises(error, match=message):
        gpumatch.bottleneck_matching([[0, 0]], b)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("eps", [-1, np.nan, np.inf, "0.1", None, True]),
        ("metric", ["l2", ["euclidean"]]),
        ("method", ["hungarian"]),
        ("backend", ["cuda"]),
        ("refine", [True, "best"]),
        ("workers", [0, -2, 1.5]),
        ("progress", ["yes"]),
        ("memory_limit", [-1, "2G"]),
    ],
)
def test_bad_option(name, values):
    for value in values:
        with pytest.raises((ValueError, TypeError), match=f"^{name} must"):
            gpumatch.bottleneck_matching([0], [1], **{name: value})


@pytest.mark.parametrize("radius", [-1, np.nan, "1"])
def test_bad_radius(radius):
    with pytest.raises((ValueError, TypeError), match=r"^radius must"):
        gpumatch.match_within([0], [1], radius)


@no_warnings
def test_options_may_be_numpys_scalars():
    assert gpumatch.bottleneck_distance([0, 9], [1, 2], outliers=np.int8(1), eps=np.array(0.0)) == 1


@pytest.mark.parametrize(("name", "value"), [("width", 1), ("metric", "taxi")])
def test_bad_options_of_reading(name, value):
    with pytest.raises(ValueError, match=f"{name} must"):
        gpumatch.read_points("a", **{name: value})

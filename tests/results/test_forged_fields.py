"""Fields of the wrong type or shape, in results of every kind. Each is a `VerificationError`."""

import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

import gpumatch
from gpumatch import VerificationError, Witness

A, B = np.random.default_rng(0).random((2, 12, 2))
MASS = np.arange(1.0, 13)
CALLS = [
    ("bottleneck_matching", (A, B), {"outliers": 2}),
    ("bottleneck_matching", (A, B), {"capacity": np.full(12, 2)}),
    ("bottleneck_matching", (A, B), {"metric": "great-circle"}),
    ("match_within", (A, B), {"radius": 0.2}),
    ("bottleneck_transport", (A, B), {"mass_a": MASS, "mass_b": MASS}),
    ("least_sum_matching", (A, B), {"radius": 0.3, "capacity": 2}),
    ("least_sum_matching", (A, B), {"penalty": (0.1, MASS)}),
    ("match_within", (A, B), {"radius": 0.4, "labels": (MASS % 2, MASS % 3)}),
    ("least_sum_matching", (A, B), {"penalty": 0.1, "capacity": 2}),
    ("least_sum_transport", (A, B), {"mass_a": MASS, "mass_b": MASS}),
    ("least_sum_transport", (A, B), {"outliers": 0.2, "normalize": False}),
    ("least_sum_transport", (A, B), {"penalty": (0.1, MASS)}),
    ("least_sum_matching", (A, B), {"outliers": 2}),
    ("least_sum_assignment", (A @ B.T,), {"outliers": 2}),
    ("matrix_transport", (A @ B.T,), {"penalty": 0.1}),
    ("diagram_matching", (A, B), {}),
    ("diagram_matching", (A, B), {"order": 2}),
    ("maximum_matching", (A @ B.T > 0.7,), {}),
    ("bottleneck_assignment", (A @ B.T,), {}),
]


def disguises(value):
    """The value in other shapes and types, and some things that no field can be."""
    yield from ("1", {}, object(), 1j, 10**400, np.nan, [[1], [2, 3]], np.ones((1, 1), int))
    if isinstance(value, Witness):
        yield from (None, Witness(None, value.index), Witness(np.array(["a"]), value.index))
        yield from (Witness(value.side, index) for index in disguises(value.index))
    elif isinstance(value, csr_array):
        damaged = value.copy()
        damaged.indices[0] = 99
        yield from (None, value.toarray(), value.astype(complex), value.astype("f4"), damaged)
    elif isinstance(value, np.ndarray):
        yield from (value[None], value[:, None])
        if len(value):
            other = float if value.dtype.kind == "i" else "f4"
            yield from (value.astype(kind) for kind in (other, complex, object, str, bool))
    elif isinstance(value, bool):
        yield from (None, int(value))
    elif value is not None:
        yield from (True, np.array([value]), [value])


def is_label(forged):
    """Whether it is the name of a column, or the same labels in another type of number."""
    return isinstance(forged, str) or (
        getattr(forged, "shape", 0) == (12,) and forged.dtype.kind in "bf"
    )


@pytest.mark.parametrize(("function", "given", "options"), CALLS)
def test_every_field(function, given, options):
    result = getattr(gpumatch, function)(*given, **options)
    result.verify(*given)
    for name, value in vars(result).items():
        for forged in disguises(value) if name != "stats" else ():
            if name.startswith("label") and is_label(forged):
                continue
            with pytest.raises(VerificationError):
                replace(result, **{name: forged}).verify(*given)
                print("passed:", name, forged)


def test_rows_of_indices_do_not_hide_bars():
    bars = [[0, 10], [0, 10]]
    d = gpumatch.diagram_matching(bars, [])
    forged = {"a_index": np.array([[0, 1]]), "b_index": np.array([[-1, -1]])}
    assert d.distance == 5
    with pytest.raises(VerificationError, match="a_index is not a list"):
        replace(d, **forged, distance=0.0, lower_bound=0.0).verify(bars, [])


@pytest.mark.parametrize("noise", [0, 1e-15, 1e-6, 0.01])
def test_masses_excuse_no_more_than_their_own_digits(noise):
    rng = np.random.default_rng(0)
    a, b = rng.random((2, 400, 2))
    masses = 1 + noise * rng.random(400)
    t = gpumatch.bottleneck_transport(a, b, mass_a=masses, mass_b=masses)
    with pytest.raises(VerificationError, match="shortfall"):
        replace(t, shortfall=0.0075).verify(a, b)


def test_a_summary_shows_the_shortfall():
    t = gpumatch.bottleneck_transport(A, B, mass_a=np.float16(A[:, 0]))
    t.verify(A, B)
    assert "(exact, if 0.000977 of each mass may stay behind)" in repr(t)
    with pytest.raises(VerificationError, match="shortfall"):
        replace(t, shortfall=2.0**-7).verify(A, B)


@pytest.mark.parametrize("name", ["total", "lower_bound", "eps", "radius"])
def test_a_number_that_no_double_holds_is_a_damaged_file(tmp_path, name):
    gpumatch.least_sum_matching(A, B).save(path := tmp_path / "s.npz")
    arrays = dict(np.load(path))
    arrays["fields"] = json.dumps(json.loads(arrays["fields"].item()) | {name: 10**400})
    np.savez(path, **arrays)
    with pytest.raises(ValueError, match="damaged"):
        gpumatch.load_result(path)


@pytest.mark.parametrize("name", ["points.csv", "notes.md"])
def test_saving_never_replaces_another_kind_of_file(tmp_path, name):
    (path := tmp_path / name).write_text("x,y\n")
    result = gpumatch.bottleneck_matching(A, B)
    with pytest.raises(ValueError, match=r"end the name in \.npz"):
        result.save(path)
    assert path.read_text() == "x,y\n"
    for _ in range(2):
        result.save(tmp_path / "eps0.5")
    assert zipfile.is_zipfile(tmp_path / "eps0.5")


@pytest.mark.parametrize("shape", [[10**8, 10**8], [3, 4], [-1, 3]])
def test_a_plans_shape_is_held_to_its_masses(tmp_path, shape):
    gpumatch.matrix_transport(np.eye(3)).save(path := tmp_path / "t.npz")
    arrays = dict(np.load(path))
    arrays["fields"] = json.dumps(json.loads(arrays["fields"].item()) | {"plan_shape": shape})
    np.savez(path, **arrays)
    with pytest.raises(ValueError, match="plan_shape"):
        gpumatch.load_result(path)

import dataclasses
import tracemalloc

import numpy as np
import pytest
from judges import least_threshold
from own_warnings import no_warnings
from scipy import sparse

import gpumatch


def random_costs(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 50, 2) if seed % 3 else [rng.integers(1, 50)] * 2
    return [
        rng.normal(size=shape),
        rng.integers(-3, 4, shape).astype(np.int8),
        np.outer(rng.normal(size=shape[0]), rng.random(shape[1])).astype(np.float32),
        np.asfortranarray(rng.normal(size=shape) * 10.0 ** rng.integers(-300, 300, shape)),
        rng.integers(0, 2**50, shape, np.uint64),
    ][seed % 5]


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("form", ["whole", "dense", "csr", "csc", "coo"])
def test_agrees_with_brute_force(form, maximize):
    for seed in range(60):
        given, sign = random_costs(seed), -1.0 if maximize else 1.0
        allowed = np.random.default_rng(seed).random(given.shape) < (form == "whole") + 0.15
        costs = np.where(allowed, sign * given.astype(float), np.inf)
        if form == "dense":
            given = sign * costs
        elif form != "whole":
            given = sparse.coo_array((given[allowed], allowed.nonzero()), given.shape).asformat(
                form
            )
        if (least := least_threshold(costs)) == np.inf:
            with pytest.raises(ValueError, match="no full assignment"):
                gpumatch.bottleneck_assignment(given, maximize=maximize)
            continue
        r = gpumatch.bottleneck_assignment(given, maximize=maximize)
        r.verify(given)
        assert sign * r.value == least == costs[r.row_index, r.col_index].max()
        assert (np.diff(r.row_index) > 0).all()


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "dia", "bsr", "lil", "dok"])
def test_a_stored_zero_means_the_same_in_a_graph_and_in_costs(form):
    costs = sparse.coo_array(([5.0, 0, 7, 2], ([0, 1, 2, 1], [0, 1, 2, 2]))).tocsr().asformat(form)
    assert len(gpumatch.maximum_matching(costs).row_index) == (2 if form == "dia" else 3)
    if form != "dia":
        assert gpumatch.bottleneck_assignment(costs).value == 7
    else:  # where it cannot be told from padding
        with pytest.raises(ValueError, match="padding"):
            gpumatch.bottleneck_assignment(costs)


def test_the_search_takes_less_memory_than_a_copy():
    costs = np.outer(*np.random.default_rng(0).random((2, 1000)))
    gpumatch.bottleneck_assignment(costs[:99, :99])
    tracemalloc.start()
    r = gpumatch.bottleneck_assignment(costs, refine=None)
    peak, _ = tracemalloc.get_traced_memory()[1], tracemalloc.stop()
    r.verify(costs)
    assert peak < costs.nbytes


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        ([[1, 2], [np.nan, 3]], r"cost\[1, 0\] is NaN"),
        (sparse.csr_array([[1, 2], [0, np.nan]]), r"cost\[1, 1\] is NaN"),
        ([[1, -np.inf]], "use inf"),
        ([[1, 2], [np.inf, np.inf]], "row 1 can have no column"),
        ([[1, np.inf], [1, np.inf], [1, np.inf]], "column 1 can have no row"),
        ([1, 2], "must be a matrix"),
        ([[1j]], "real numbers"),
    ],
)
def test_bad_matrices(cost, message):
    with pytest.raises((TypeError, ValueError), match=message):
        gpumatch.bottleneck_assignment(cost)


def test_empty_matrix_and_tampering():
    gpumatch.bottleneck_assignment(np.empty((0, 3))).verify(np.empty((0, 3)))
    costs = [[1, 4], [4, 6]]
    r = gpumatch.bottleneck_assignment(costs)
    for message, changes in [
        ("longest pair", {"value": 1.0}),
        (
            "proves nothing",
            {
                "value": 6.0,
                "col_index": np.arange(2),
                "witness": gpumatch.Witness("a", np.arange(2)),
            },
        ),
        ("repeats", {"col_index": np.zeros(2, int)}),
    ]:
        with pytest.raises(gpumatch.VerificationError, match=message):
            dataclasses.replace(r, **changes).verify(costs)
    with pytest.raises(gpumatch.VerificationError, match="forbidden"):
        r.verify(sparse.csr_array([[1, 0], [4, 6]]))


@no_warnings
def test_repeated_entries_add_up_and_are_left_as_they_were():
    repeated = sparse.csr_array(([1.0, 2], [0, 0], [0, 2]), shape=(1, 1))
    assert (gpumatch.bottleneck_assignment(repeated).value, repeated.nnz) == (3, 2)


def test_an_integer_that_no_double_holds_is_refused():
    with pytest.raises(ValueError, match="lose digits"):
        gpumatch.bottleneck_assignment(np.array([[2**60 + 1]]))

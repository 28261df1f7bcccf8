"""The network simplex ends after few pivots, and keeps its invariants at each one."""

import math
from fractions import Fraction

import numpy as np
import pytest

import gpumatch
from gpumatch._core.threads.run import new_halt
from gpumatch._jit.compiler import kernel
from gpumatch._sums.simplex import basis, levels, masses, patches, pivots, potentials


@pytest.fixture
def tries(monkeypatch, one_call_up_to):
    """A function that gives the count of arcs tried as pivots since it was last called."""
    one_call_up_to(0)
    for module in (levels, masses):
        monkeypatch.setattr(module, "along_staircase", lambda *_: None)
    real, works = patches._new_work, []
    monkeypatch.setattr(patches, "_new_work", lambda *x: works.append(real(*x)) or works[-1])
    return lambda: sum(int(works.pop().tried[0]) for _ in range(len(works)))


def ratings(rng):
    a, b = rng.integers(1, 4, 600), rng.integers(1, 4, 500)
    return a, b, {"mass_a": rng.random(600), "mass_b": rng.random(500)}


def tenths(rng):
    a, b = rng.integers(9, size=(2, 300, 2)) / 10
    return a, b, {"mass_a": rng.random(300), "power": 1, "eps": 0}


def fill_values(rng):
    a, b = rng.random((800, 2)), rng.random((5, 2))
    a[0] = b[0] = rng.choice([1e20, -9999, 1e9])
    return a, b, {}


def decades(rng):
    a, b = rng.normal(size=(2, 120, 2)) * 10.0 ** rng.integers(-6, 6, (2, 120, 1))
    return a, b, {"mass_b": rng.integers(1, 9, 120), "eps": 0}


def ticks(rng):
    a = np.arange(500.0)
    return a, a[rng.integers(50) :] + 0.01, {"mass_a": rng.random(500), "power": 1, "eps": 0}


@pytest.mark.parametrize("draw", [ratings, tenths, fill_values, decades, ticks])
def test_a_transport_takes_few_pivots_on_any_seed(draw, tries):
    counts = []
    for seed in range(40):
        a, b, options = draw(np.random.default_rng(seed))
        gpumatch.least_sum_transport(a, b, **options).verify(a, b)
        counts.append(tries() / (len(a) + len(b)))
    assert 0 < max(counts) < 60  # A stall took 1,000 for each point, and then only a cap ended it.


@pytest.mark.parametrize("draw", [ratings, tenths, fill_values, decades, ticks])
def test_the_shortcuts_prove_the_same_inputs(draw):
    for seed in range(40):
        a, b, options = draw(np.random.default_rng(seed))
        gpumatch.least_sum_transport(a, b, **options).verify(a, b)


def test_a_radius_equal_to_a_lattices_spacing_takes_few_pivots(tries):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        a, b = rng.integers(4, size=(3000, 2)), rng.integers(4, size=(3000, 2)) + 0.5
        options = {"capacity": rng.integers(3, size=3000), "radius": 0.5**0.5, "power": 1}
        gpumatch.least_sum_matching(a, b, **options).verify(a, b)
        assert 0 < tries() < 60 * 6000


@kernel
def _plant(work, entries, sources, root):
    basis.plant(work.basis, entries, len(entries.amount), sources, root, work.potentials.own)
    return potentials.make_clusters(work.basis, work.potentials, sources, root)


@kernel
def _pivot(work, sources, root, clusters, source, sink, cost):
    return pivots._pivot(work, sources, root, clusters, (source, sink, cost), 0, basis.NONE, True)


def planted(costs, supply, demand):
    """The tree of the north-west corner rule, which has several parts if the amounts tie."""
    (n, m), ends = costs.shape, np.union1d(supply.cumsum(), demand.cumsum())
    i, j = (x.cumsum().searchsorted(ends).astype(np.int32) for x in (supply, demand))
    entries = basis.Entries(i, j, np.diff(ends, prepend=0), costs[i, j])
    work = patches._new_work(n + m, len(ends), 1, new_halt())
    work.potentials.own[:] = 0
    return work, _plant(work, entries, n, n + m)


def exact_potentials(tree, sources, root):
    found = {root: Fraction(0)}

    def potential(node):
        if node not in found:
            parent, cost = int(tree.parent[node]), Fraction(tree.cost[node])
            found[node] = potential(parent) + (cost if node >= sources or parent == root else -cost)
        return found[node]

    return [potential(node) for node in range(root)]


def check_invariants(work, supply, demand):
    tree, p, n, root = work.basis, work.potentials, len(supply), len(supply) + len(demand)
    parent, flow, nodes = tree.parent[:root], tree.flow[:root], np.arange(root)
    # The tree is strongly feasible: an arc with no flow leads up, from a source or to the root.
    assert (flow >= 0).all() and not flow[parent == root].any()
    assert ((flow > 0) | (nodes < n) | (parent == root)).all()
    assert ((parent == root) | ((nodes < n) != (parent < n))).all()
    moved = flow + np.bincount(parent, flow, root + 1)[:root]
    assert np.array_equal(moved, np.r_[supply, demand])
    sizes = 1 + np.bincount(parent, tree.size[:root], root + 1)
    assert np.array_equal(tree.size[: root + 1], sizes)
    # Each cluster is connected, so only its top hangs from another, which is the one above it.
    own, other = p.cluster[:root], p.cluster[parent]
    tops = own[own != other]
    assert len(set(tops)) == len(tops) and 0 not in tops
    assert np.array_equal(p.above[tops], other[own != other])
    exact = exact_potentials(tree, n, root)
    assert np.allclose(p.own[:root] + p.offset[own], np.array(exact, float), rtol=0, atol=1e-11)
    return exact


@pytest.mark.parametrize("seed", range(4))
def test_each_pivot_keeps_the_invariants_and_is_made_only_if_it_gains_exactly(seed):
    rng, n = np.random.default_rng(seed), 70
    supply = rng.integers(1, 4 if seed % 2 else 1000, n)
    demand = rng.permutation(supply)
    costs = abs(rng.integers(30, size=(n, 1)) / 10 - rng.integers(30, size=n) / 10)  # Many tie.
    (work, clusters), outcomes = planted(costs, supply, demand), set()
    exact = check_invariants(work, supply, demand)
    for i, j in rng.integers(n, size=(900, 2)).tolist():
        reduced = Fraction(costs[i, j]) + exact[i] - exact[n + j]
        clusters, made = _pivot(work, n, 2 * n, clusters, i, n + j, costs[i, j])
        assert made == (reduced < 0)
        outcomes.add((made, math.isclose(reduced, 0, abs_tol=1e-14)))
        if made:
            exact = check_invariants(work, supply, demand)
    assert len(outcomes) == 4  # It has met both signs, each of them clear and within rounding.

"""Slow, plain answers that share no code with gpumatch."""

import itertools
import json
import math
import operator
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment, linprog
from scipy.spatial.distance import cdist

SHARED = Path(__file__).resolve().parents[2] / "shared"
METRICS = ("euclidean", "cityblock", "chebyshev")
FORBIDDEN = 1e200  # the length of a pair whose labels differ
METHODS = ("push-relabel", "lahn-raghvendra")
ALL_METHODS = ("auto", *METHODS)  # on small inputs, only a named method reaches the trees


def shared(name):
    """A file of the public data, which is not part of the project; the test skips without it."""
    if not (SHARED / name).exists():
        pytest.skip(f"../shared/{name} is absent")
    return SHARED / name


def reports(kind):
    return [case for case in json.loads(shared("reports.json").read_text()) if case["kind"] == kind]


def matching_size(adjacent):
    """Kuhn's algorithm on a boolean matrix. A set of columns is kept as the bits of an integer."""
    packed = np.packbits(np.asarray(adjacent, bool), axis=1, bitorder="little")
    neighbours = [int.from_bytes(row.tobytes(), "little") for row in packed]
    owner, free, unseen = {}, -1, -1

    def augment(row):
        nonlocal free, unseen
        while columns := neighbours[row] & free or neighbours[row] & unseen:
            column = columns & -columns
            unseen &= ~column
            if column & free or augment(owner[column]):
                owner[column], free = row, free & ~column
                return True
        return False

    for row in range(len(neighbours)):
        if augment(row):  # After a failure, the columns that were seen are still dead ends.
            unseen = -1
    return len(owner)


def least_threshold(costs, outliers=0):
    """The least cost up to which the smaller side can be matched in full."""
    if outliers >= min(costs.shape):
        return 0.0
    values = np.unique(costs)
    low, high = 0, len(values) - 1
    while low < high:
        middle = (low + high) // 2
        if matching_size(costs <= values[middle]) >= min(costs.shape) - outliers:
            high = middle
        else:
            low = middle + 1
    return float(values[low])


def brute_distance(a, b, metric="euclidean"):
    return least_threshold(cdist(a, b, metric))


def least_sum(lengths, power, radius=np.inf):
    """The most pairs within the radius and their least sum, by SciPy's dense solver.

    Just enough spare columns are free of charge: a penalty would cost the sum its digits.
    """
    size = matching_size(lengths <= radius) if radius < np.inf else min(lengths.shape)
    costs = np.where(lengths <= radius, lengths**power, np.inf)
    costs = np.c_[costs, np.zeros((len(costs), len(costs) - size))]
    return size, costs[linear_sum_assignment(costs)].sum()


def check_by_matrix(result, a, b, metric="euclidean"):
    """The pairs and the witness, against the full matrix of distances."""
    costs = cdist(a, b, metric)
    assert len(set(result.a_index)) == len(set(result.b_index)) == min(costs.shape)
    assert (np.diff(result.a_index) > 0).all()
    assert costs[result.a_index, result.b_index].max() == result.distance
    own = costs if result.witness.side == "a" else costs.T
    assert own.shape[0] <= own.shape[1]
    near = (own[result.witness.index] < result.lower_bound).any(axis=0)
    assert near.sum() < len(set(result.witness.index))


def random_sets(seed, largest=60):
    """Two sets, of a kind, dimension and sizes that the seed picks."""
    rng = np.random.default_rng(seed)
    dimension = rng.choice([1, 2, 2, 3, 3, 5])
    n = rng.integers(1, largest)
    sizes = n, n if rng.random() < 0.6 else rng.integers(1, largest)
    kind = rng.integers(5)

    def draw(size):
        shape = size, dimension
        if kind == 0:
            return rng.random(shape)
        if kind == 1:  # ties and equal points
            return rng.integers(0, 4, shape).astype(float)
        if kind == 2:
            return rng.normal(size=shape) + rng.normal(size=dimension)
        if kind == 3:
            return rng.random((3, dimension))[rng.integers(3, size=size)] + rng.normal(
                0, 0.01, shape
            )
        return rng.normal(size=shape) * 10.0 ** rng.integers(-6, 6, (size, 1))

    return draw(sizes[0]), draw(sizes[1])


def random_capacities(seed, n, m):
    """Some that are just enough, ample or huge, and a number of outliers."""
    rng = np.random.default_rng(seed)
    outliers = int(rng.integers(n)) if seed % 3 == 1 else 0
    if seed % 5 == 0:
        return -(-n // m) + seed % 2 * 10**15, outliers
    return rng.multinomial(n - outliers + seed % 2 * m, rng.dirichlet(np.ones(m))), outliers


def random_diagram(seed, side):
    """With ties, bars on and below the diagonal, and sometimes infinite ends."""
    rng = np.random.default_rng([seed, side])
    shape = rng.integers(0, 25), 2
    bars = rng.integers(0, 12, shape).astype(float) if seed % 2 else np.cumsum(rng.random(shape), 1)
    if seed % 5 == 0:
        ends = rng.integers(0, 12, 4)
        infinite = [[ends[0], np.inf], [ends[1], np.inf], [-np.inf, ends[2]], [-np.inf, np.inf]]
        bars = np.vstack((bars, infinite[rng.random() < 0.2 :]))
    return rng.permutation(bars)


def diagram_costs(a, b):
    """Between all bars; the last row and column are the diagonal."""

    def gap(x, y):
        return 0.0 if x == y else abs(x - y)

    costs = np.zeros((len(a) + 1, len(b) + 1))
    for i, j in np.ndindex(len(a), len(b)):
        costs[i, j] = max(map(gap, a[i], b[j]))
    costs[:-1, -1], costs[-1, :-1] = ([gap(*bar) / 2 for bar in bars] for bars in (a, b))
    return costs


def brute_diagram_distance(a, b):
    """By the textbook reduction, with a copy of the diagonal for each bar of the other."""
    rows, columns = [*range(len(a)), *[-1] * len(b)], [*range(len(b)), *[-1] * len(a)]
    return least_threshold(diagram_costs(a, b)[np.ix_(rows, columns)]) if rows else 0.0


def least_with_penalties(costs, penalty_a, penalty_b):
    """By SciPy's dense solver on the doubled matrix. An infinite cost is forbidden."""
    n, m = costs.shape
    doubled = np.full((n + m, m + n), np.inf)
    doubled[:n, :m], doubled[n:, m:] = costs, 0
    doubled[np.arange(n), m + np.arange(n)] = penalty_a
    doubled[n + np.arange(m), np.arange(m)] = penalty_b
    try:
        return math.fsum(doubled[linear_sum_assignment(doubled)])
    except ValueError:  # every assignment has an infinite cost
        return np.inf


def wasserstein(a, b, order, p):
    with np.errstate(invalid="ignore"):
        gaps = np.where(a[:, None] == b, 0, abs(a[:, None] - b))
        lives = [np.where(x[:, 0] == x[:, 1], 0, abs(x[:, 1] - x[:, 0])) for x in (a, b)]
    escapes = [(life * 2 ** (1 / p - 1)) ** order for life in lives]
    return least_with_penalties(np.linalg.norm(gaps, p, axis=2) ** order, *escapes) ** (1 / order)


def by_linprog(costs, mass_a, mass_b):
    n, m = costs.shape
    rows = sparse.vstack(
        (sparse.kron(sparse.eye(n), np.ones((1, m))), sparse.kron(np.ones((1, n)), sparse.eye(m)))
    )
    unit = np.median(costs) or 1.0
    return (
        linprog(costs.ravel() / unit, A_eq=rows, b_eq=np.r_[mass_a, mass_b] * 1000).fun
        * unit
        / 1000
    )


def random_vectors(seed, largest=130):
    """Two sets in many dimensions, of kinds that try the rounding of a matrix product."""
    rng = np.random.default_rng(seed)
    n, dimension = rng.integers(2, largest), rng.choice([10, 17, 40])
    sizes = n, n if seed % 3 else rng.integers(1, largest)
    centres = rng.normal(size=(4, dimension))

    def draw(size):
        noise, near = rng.normal(size=(size, dimension)), centres[rng.integers(4, size=size)]
        return [
            noise,
            near + noise / 4,
            near + noise * 1e-7,  # single precision cannot tell these apart
            np.sign(noise) * 0.1,  # ties, which rounding decides
            near,  # equal points
            noise * 10.0 ** rng.integers(-9, 9, (size, 1)),
            noise + 1e9,
        ][seed % 7]

    return draw(sizes[0]), draw(sizes[1])


def labelled(seed, largest=60):
    """Two sets, their labels, the metric, and the lengths, which are FORBIDDEN if labels differ."""
    (a, b), rng, metric = random_sets(seed, largest), np.random.default_rng(seed), METRICS[seed % 3]
    count = rng.choice([1, 2, 3, 12])
    la, lb = rng.integers(count, size=len(a)), rng.integers(count, size=len(b))
    lb = rng.permutation(la) if len(a) == len(b) and seed % 4 == 0 else np.r_[la[0], lb[1:]]
    lengths = np.where(la[:, None] == lb, cdist(a, b, metric), FORBIDDEN)
    labels = (
        (la, lb) if seed % 2 else ([f"kind {x}" for x in la], np.char.add("kind ", lb.astype(str)))
    )
    return a, b, {"labels": labels, "metric": metric}, lengths


def arcs(a, b):
    """Degrees between rows of longitude and latitude, by Vincenty's formula for a sphere."""
    (x, y), (p, q) = np.radians(a).T[:, :, None], np.radians(b).T
    north = np.cos(y) * np.sin(q) - np.sin(y) * np.cos(q) * np.cos(p - x)
    along = np.sin(y) * np.sin(q) + np.cos(y) * np.cos(q) * np.cos(p - x)
    return np.degrees(np.arctan2(np.hypot(np.cos(q) * np.sin(p - x), north), along))


def exact_least(costs, supply, demand, due=None, penalties=None):
    """The amount that moves and the least total, in fractions, by successive shortest paths.

    With penalties it moves what pays. Otherwise it moves what is due, or as much as it can.
    """
    supply, demand = ([Fraction(x) for x in side] for side in (supply, demand))
    own, other = (
        [Fraction(x) for x in side] for side in penalties or np.zeros((2, sum(costs.shape)))
    )
    arcs = {
        (i, j): Fraction(x) - own[i] - other[j] for (i, j), x in np.ndenumerate(costs) if x < np.inf
    }
    flow, moved = dict.fromkeys(arcs, 0), 0
    total = sum(map(operator.mul, own, supply)) + sum(map(operator.mul, other, demand))
    while due is None or moved < due:
        paths = {(0, i): (0, []) for i, left in enumerate(supply) if left}
        for _, ((i, j), cost) in itertools.product(range(sum(costs.shape)), arcs.items()):
            for tail, head, sign in [((0, i), (1, j), 1), ((1, j), (0, i), -1)][
                : 1 + (flow[i, j] > 0)
            ]:
                if tail in paths and paths[tail][0] + sign * cost < paths.get(head, [math.inf])[0]:
                    paths[head] = paths[tail][0] + sign * cost, [*paths[tail][1], (i, j, sign)]
        ends = [paths[1, j] for j, room in enumerate(demand) if room and (1, j) in paths]
        if not ends or (penalties and min(ends)[0] >= 0):
            break
        cost, path = min(ends)
        limits = [supply[path[0][0]], demand[path[-1][1]], math.inf if due is None else due - moved]
        amount = min(limits + [flow[i, j] for i, j, sign in path if sign < 0])
        for i, j, sign in path:
            flow[i, j] += sign * amount
        supply[path[0][0]] -= amount
        demand[path[-1][1]] -= amount
        moved, total = moved + amount, total + amount * cost
    return moved, total

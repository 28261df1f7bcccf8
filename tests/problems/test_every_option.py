"""Every option, at the edges of its range and in every type that a caller might hold it in.

Each call must agree with a linear program, verify, and survive a file; or else it must raise the
refusal that the manual documents.
"""

import inspect
import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from judges import brute_diagram_distance, wasserstein
from own_warnings import no_warnings
from scipy.optimize import milp
from scipy.spatial.distance import cdist

import gpumatch
from gpumatch._cpu.one_call import bars, points
from gpumatch._inputs.declared import OPTIONS
from gpumatch._problems import labels
from gpumatch._sums import dense
from gpumatch._sums.simplex import levels

SIZES = (0, 1, 2, 5, 9, 14, 22)  # on both sides of each limit in `small_shortcuts`
NUMBERS = (int, float, np.int32, np.uint8, np.float32, np.float64)
ARRAYS = (list, tuple, np.array, pd.Series, lambda x: np.array(x, "f4"), lambda x: np.c_[x])


class Value(NamedTuple):
    given: Any
    meant: Any  # in the plainest type, for the judge
    refusal: str | None = None  # some words of the error, if the manual says that it is one


def numbers(*values):
    """Each value, in each type that holds it exactly."""
    return [
        Value(kind(value), value)
        for value in values
        for kind in NUMBERS
        if (issubclass(kind, float | np.floating) or (value % 1 == 0 and value < 256))
        and kind(value) == value
    ]


def arrays(*lists):
    return [Value(kind(x), np.array(x, float)) for x in lists for kind in ARRAYS if x]


def plain(*values):
    return [Value(value, value) for value in values]


def refused(words, *values):
    return [Value(value, None, words) for value in values]


def outliers(n, m):
    counts = [Value(kind(k), k) for k in (0, 1, n, 200) for kind in (int, np.int32, np.uint8)]
    shares = [0.0, -0.0, np.float32(0), Fraction(0), 1e-12, 0.25, np.float32(0.5), Fraction(1, 2)]
    typed = [Value("0%", 0.0), Value("25%", 0.25), Value(" 99.5 % ", 0.995)]
    typed += [Value(share, 1.0) for share in (1.0, np.float32(1), "100%")]
    bad = refused("outliers", -1, 1.5, None, True, math.nan)
    return counts + [Value(share, float(share)) for share in shares] + typed + bad


def penalties(n, m):
    singles = [Value(x.given, (x.meant, x.meant)) for x in numbers(0, 0.125, 1, 1e6)]
    own = [k % 3 / 4 for k in range(n)]
    pairs = [Value((x.given, 0.5), (x.meant, 0.5)) for x in arrays(own)]
    pairs += [Value([0, 1], (0, 1)), Value(np.array([0.25, 0]), (0.25, 0))]
    return plain(None) + singles + pairs + refused("penalty", -1, math.inf, (1, 2, 3))


def label_pairs(n, m):
    codes = np.arange(n) % 2, np.arange(m) // 2 % 2
    kinds = (int, float, bool, str, object)
    pairs = [Value([x.astype(kind) for x in codes], codes) for kind in kinds]
    return plain(None) + pairs + [Value((np.zeros(n), np.zeros(m)), None)]


def masses(name, size):
    lists = [1] * size, [k % 4 for k in range(1, size + 1)], [0.5 + k % 2 for k in range(size)]
    flags = Value(np.arange(size) % 3 == 0, (np.arange(size) % 3 == 0) * 1.0)
    return plain(None) + arrays(*lists) + [flags] + (refused(name, [0] * size) if size else [])


EDGES = {
    "metric": lambda n, m: [
        *plain("euclidean", "cityblock", "chebyshev", "great-circle"),
        Value("manhattan", "cityblock"),
        Value(np.str_("chebyshev"), "chebyshev"),
    ],
    "power": lambda n, m: numbers(1, 2) + refused("power", 0, 3, True),
    "radius": lambda n, m: numbers(0, 0.375, 1, math.inf) + refused("radius", -1, math.nan),
    "eps": lambda n, m: numbers(0, 1e-15, 0.5, 99) + refused("eps", -1, math.inf),
    "outliers": outliers,
    "capacity": lambda n, m: [
        *plain(None),
        *numbers(0, 1, 2, n, 2**40),
        *arrays([3] * m, [k % 3 for k in range(m)]),
        *refused("capacity", -1, 1.5),
    ],
    "penalty": penalties,
    "labels": label_pairs,
    "mass_a": lambda n, m: masses("mass_a", n),
    "mass_b": lambda n, m: masses("mass_b", m),
    "order": lambda n, m: numbers(1, 2, math.inf) + refused("order", 0, 3),
    "internal_p": lambda n, m: numbers(1, 2, math.inf) + refused("internal_p", 0.5),
    "dimension": lambda n, m: plain(None) + refused("dimension", -1),
    "normalize": lambda n, m: plain(True, False, np.False_) + refused("normalize", 0, None),
    "maximize": lambda n, m: plain(False, True, np.True_) + refused("maximize", 1, None),
    "refine": lambda n, m: plain(None, "local", "optimal") + refused("refine", "best"),
}


def test_every_declared_option_has_its_edges():
    implied = {"label_column", "amount_columns", "shortfall", "pooled"}
    assert OPTIONS.keys() - EDGES.keys() == implied


def lengths_of(a, b, o):
    """With infinity for the pairs that may not be made."""
    if o.get("metric") == "great-circle":
        (x, y), (p, q) = np.radians(a).T[:, :, None], np.radians(b).T
        haversine = np.sin((y - q) / 2) ** 2 + np.cos(y) * np.cos(q) * np.sin((x - p) / 2) ** 2
        lengths = np.degrees(2 * np.arcsin(np.sqrt(haversine)))
    else:
        lengths = cdist(a, b, o.get("metric", "euclidean"))
    if o.get("labels") is not None:
        lengths[o["labels"][0][:, None] != o["labels"][1]] = np.inf
    return np.where(lengths <= o.get("radius", np.inf) + 1e-13, lengths, np.inf)


def cheapest(costs, amounts, moved=None):
    """The least cost of a plan on the finite entries. It moves so much, or any amount."""
    i, j = np.nonzero(np.isfinite(costs))
    if not len(i):
        return 0.0
    ends = np.r_[i, len(costs) + j], np.tile(np.arange(len(i)), 2)
    rows = np.zeros((sum(costs.shape) + 1, len(i)))
    rows[ends], rows[-1] = 1, 1
    low, high = np.zeros(len(rows)), np.append(np.concatenate(amounts), np.inf)
    if moved is not None:
        low[-1] = high[-1] = moved
    # With no whole variables this is `linprog`'s solver, and it has half the overhead.
    return milp(costs[i, j], constraints=(rows, low, high)).fun


def most_moved(allowed, amounts):
    return -cheapest(np.where(allowed, -1.0, np.inf), amounts)


def least_longest(lengths, amounts, due):
    values = np.r_[0, np.unique(lengths[np.isfinite(lengths)])]
    low, high = 0, len(values) - 1
    while low < high:
        middle = (low + high) // 2
        enough = most_moved(lengths <= values[middle], amounts) >= due - 1e-7
        low, high = (low, middle) if enough else (middle + 1, high)
    return values[low]


def amounts_of(lengths, o):
    n, m = lengths.shape
    capacity = 1 if o.get("capacity") is None else o["capacity"]
    return [np.ones(n), np.minimum(np.broadcast_to(capacity, m), n)]


def masses_of(lengths, o):
    sides = zip(lengths.shape, (o.get("mass_a"), o.get("mass_b")), strict=True)
    masses = [np.ones(size) if x is None else x for size, x in sides]
    return [x / x.sum() for x in masses] if o.get("normalize", True) else masses


def less_outliers(due, o):
    share = o.get("outliers", 0)
    return due - (min(share, due) if isinstance(share, int) else int(Fraction(str(share)) * due))


def is_all(o):
    """Whether the outliers are a share of 1, which only a least-sum transport takes."""
    return repr(o.get("outliers")) == "1.0"


# Each judge gives the right value, or some words of the refusal that the manual documents.


def bottleneck_matching(a, b, o):
    if is_all(o):
        return "outliers"
    lengths = lengths_of(a, b, o)
    most = round(most_moved(np.isfinite(lengths), amounts := amounts_of(lengths, o)))
    due = most if o.get("capacity") is None else len(a)
    due = less_outliers(due, o)
    return "capacities add up" if most < due else least_longest(lengths, amounts, due)


def match_within(a, b, o):
    lengths = lengths_of(a, b, o)
    return round(most_moved(np.isfinite(lengths), amounts_of(lengths, o)))


def least_sum_matching(a, b, o):
    return least_sum_of(lengths_of(a, b, o) ** o.get("power", 2), o)


def least_sum_of(costs, o):
    amounts = amounts_of(costs, o)
    if is_all(o) or (o.get("outliers") and o.get("penalty") is not None):
        return "outliers"
    if o.get("penalty") is not None:
        own, other = map(np.broadcast_to, o["penalty"], costs.shape)
        slots = 1 if o.get("capacity") is None else o["capacity"]
        if np.any((np.asarray(slots) >= 2**30 - 1) & (np.asarray(o["penalty"][1]) > 0)):
            return "counts as unlimited"
        gains = cheapest(costs - own[:, None] - other, amounts)
        return gains + own.sum() + (other * slots).sum()
    most = round(most_moved(np.isfinite(costs), amounts))
    due = len(costs) if o.get("capacity") is not None else min(costs.shape)
    if o.get("capacity") is None and o.get("labels") is not None:
        due = round(most_moved(o["labels"][0][:, None] == o["labels"][1], amounts))
    due = less_outliers(due, o)
    if most < due and o.get("capacity") is not None and o.get("radius", np.inf) == np.inf:
        return "capacities add up"
    return cheapest(costs, amounts, min(most, due))


def bottleneck_transport(a, b, o):
    if (share := o.get("outliers", 0)) >= 1:
        return "share of the mass"
    if not (len(a) and len(b)):
        return "no mass"
    return least_longest(lengths := lengths_of(a, b, o), masses_of(lengths, o), 1 - share)


def least_sum_transport(a, b, o):
    return matrix_transport(lengths_of(a, b, o) ** o.get("power", 2), o)


def diagram_matching(a, b, o):
    order, p = o.get("order", np.inf), o.get("internal_p", np.inf)
    if order < np.inf:
        return wasserstein(a, b, order, p)
    return brute_diagram_distance(a, b) if p == np.inf else "internal_p"


def bottleneck_assignment(cost, o):
    if is_all(o):
        return "outliers"
    sign = -1 if o.get("maximize") else 1
    amounts = amounts_of(cost, o)
    due = min(cost.shape) if o.get("capacity") is None else len(cost)
    due = less_outliers(due, o)
    if amounts[1].sum() < due:
        return "no full assignment|capacities add up"
    return sign * (least_longest(sign * cost + 2, amounts, due) - 2) if due else 0.0


def least_sum_assignment(cost, o):
    sign = -1 if o.get("maximize") else 1
    found = least_sum_of(sign * cost, o)
    return f"{found}|no full assignment" if isinstance(found, str) else sign * found


def matrix_transport(cost, o):
    if (share := o.get("outliers", 0)) >= 1 and not is_all(o):
        return "outliers"
    if share and o.get("penalty") is not None:
        return "outliers"
    if not cost.size:
        return "no mass"
    p, q = masses_of(cost, o)
    if o.get("penalty") is None:
        return cheapest(cost, [p, q], (1 - share) * min(p.sum(), q.sum()))
    own, other = map(np.broadcast_to, o["penalty"], cost.shape)
    return cheapest(cost - own[:, None] - other, [p, q]) + own @ p + other @ q


JUDGES = [
    bottleneck_matching,
    match_within,
    least_sum_matching,
    bottleneck_transport,
    least_sum_transport,
    diagram_matching,
    bottleneck_assignment,
    least_sum_assignment,
    matrix_transport,
]


@pytest.fixture
def small_shortcuts(monkeypatch, one_call_up_to):
    """Brings each limit of a shortcut down to a few points, so that both of its sides are tried."""
    for module in (points, bars):
        real = module.budget_for
        monkeypatch.setattr(
            module, "budget_for", lambda n, m, *x, real=real: real(n, m, *x) * (n * m < 100)
        )
    monkeypatch.setattr(dense, "SMALL_MATRIX", 40)
    monkeypatch.setattr(levels, "ALL_ARCS_UP_TO", 60)
    one_call_up_to(150)
    monkeypatch.setattr(labels, "_LARGE", 15)


def value_of(result):
    names = [name for name in ("distance", "total", "value") if hasattr(result, name)]
    return getattr(result, names[0]) if names else len(result.a_index)


@no_warnings
@pytest.mark.parametrize("judge", JUDGES)
@settings(
    max_examples=250,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(data=st.data())
def test_any_options_give_the_right_answer_or_a_documented_refusal(
    judge, small_shortcuts, tmp_path, data
):
    function = getattr(gpumatch, judge.__name__)
    keywords = inspect.signature(function).parameters
    n, m, seed = (data.draw(st.sampled_from(x)) for x in (SIZES, SIZES, range(6)))
    rng = np.random.default_rng(seed)
    a, b = (
        rng.random((size, 2)) if seed % 3 else rng.integers(4, size=(size, 2)) / 4
        for size in (n, m)
    )
    inputs = (cdist(a, b) - 0.25,) if "cost" in keywords else (a, b)
    chosen = {}
    for name in (name for name in OPTIONS if name in keywords):
        if keywords[name].default is inspect.Parameter.empty or data.draw(st.booleans()):
            values = EDGES[name](n, m)
            if data.draw(st.integers(0, 7)) < 7:  # One refusal would hide all the other options.
                values = [value for value in values if not value.refusal]
            chosen[name] = data.draw(st.sampled_from(values), label=name)
    options, meant = ({name: x[part] for name, x in chosen.items()} for part in (0, 1))
    refusals = [x.refusal for x in chosen.values() if x.refusal]
    expected = "." if refusals else judge(*inputs, meant)
    if isinstance(expected, str):
        others = [
            "capacities add up",
            "no mass",
            "share of the mass",
            "unlimited",
            "refine",
        ] * bool(refusals)
        with pytest.raises(
            (ValueError, TypeError), match="|".join(refusals + others or [expected])
        ):
            function(*inputs, **options)
        return
    result = function(*inputs, **options)
    error = abs(expected) * meant.get("eps", 0)
    low, high = (
        (expected - error, expected) if meant.get("maximize") else (expected, expected + error)
    )
    slack = 1e-7 * (1 + abs(expected))
    assert low - slack <= value_of(result) <= high + slack
    result.verify(*inputs)
    result.save(tmp_path / "result.npz")
    loaded = gpumatch.load_result(tmp_path / "result.npz")
    loaded.verify(*inputs)
    assert (type(loaded), value_of(loaded)) == (type(result), value_of(result))

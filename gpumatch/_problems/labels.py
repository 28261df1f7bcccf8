"""Turns a statement with labels into one or more statements without them.

Large labels are solved one at a time, if the objective is a least sum or a longest pair with no
outliers. Otherwise several labels are solved together. The points then get one more coordinate,
their height, which is different for each label. Two points of one label have the same height, so
their distance does not change. Points of different labels are too far apart to be paired.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from .._core.answer import NO_POINTS, Answer
from .._core.arrays import moved, to_host
from .._core.backend import Backend
from .._core.geometry.scaling import is_ordinary
from .._core.layout import FREE, Array
from .._core.statement import LABEL_FIELDS, LEAST_SUM, LONGEST_PAIR, PENALTY_FIELDS, Statement
from .._inputs.labels import label_codes
from .._sums.bounds import exact_sum
from . import takes
from .amounts import among
from .sums.least_sum import proved

Solve = Callable[[Statement], Answer]

# If the labels have this many points on average, each is solved alone. The guesses that speed up
# the search work well only on a single label.
_LARGE = 20_000
# A label with at most this many points has its sum solved in a batch with other labels. The limit
# is higher with capacities, because such a sum takes longer to set up.
_TINY, _TINY_WITH_CAPACITY = 40, 200
_BATCH = 10_000  # A batch has about this many points in up to 3 dimensions, and fewer in more.
_OF_COSTS = ("metric", "power", "arcs", "radius", *LABEL_FIELDS)


@takes.solver(*_OF_COSTS, "capacity", "outliers", *PENALTY_FIELDS, "eps")
def solve_labelled(backend: Backend, statement: Statement, solve: Solve) -> Answer:
    """`solve` answers a statement that has no labels."""
    codes = label_codes(statement)[0]
    if statement.objective == LEAST_SUM:
        method = _sum_with_outliers if statement.outliers else _sum_of_parts
        return proved(statement, method(backend, statement, codes, solve))
    few = _count(codes) * _LARGE <= sum(statement.sizes) and all(statement.sizes)
    if statement.objective == LONGEST_PAIR and few and not statement.outliers:
        return _longest_of_parts(backend, statement, codes, solve)
    if statement.objective == LONGEST_PAIR and statement.capacity is None:
        return _longest_pair(backend, statement, codes, solve)
    return solve(with_label_axis(backend, statement, codes))


def _count(codes: list[Array]) -> int:
    return 1 + max(int(code.max(initial=-1)) for code in codes)


def with_label_axis(backend: Backend, statement: Statement, codes: list[Array]) -> Statement:
    """The statement with one more axis in place of its labels."""
    xp, count = backend.xp, sum(statement.sizes)
    ends = [float(pick(x)) for x in statement.sets if len(x) for pick in (xp.min, xp.max)]
    dimension, width = statement.sets[0].shape[1], max(ends, default=0.0) - min(ends, default=0.0)
    radius = min(statement.radius, 2 * dimension * width)  # No pair is longer than the second term.
    # The gap between two heights is a power of 2, so that the heights are exact. It is longer than
    # any pair that eps would allow.
    apart = 2.0 ** min(math.frexp(2 * radius * (1 + statement.eps))[1], 1000)
    if not radius * (1 + statement.eps) * count < 1e290:
        raise ValueError("a and b are too wide, or eps is too large, for labels; scale them down")
    sides = zip(statement.sets, codes, strict=True)
    sets = [xp.concatenate((x, xp.asarray(code[:, None] * apart)), axis=1) for x, code in sides]
    plain = statement.without(*LABEL_FIELDS)._replace(sets=sets)
    # The longest pair needs no radius, since it is least among pairs of one height.
    return plain if statement.objective == LONGEST_PAIR else plain._replace(radius=radius)


def parts(statement: Statement, codes: list[Array]) -> Iterator[tuple[list[Array], Statement]]:
    """Yield, for each label, its rows in a and in b and the statement about those points alone."""
    count = _count(codes)
    orders = [np.argsort(code, kind="stable") for code in codes]
    starts = [
        x[order].searchsorted(np.arange(count + 1)).tolist()
        for x, order in zip(codes, orders, strict=True)
    ]
    plain = statement.without(*LABEL_FIELDS)
    for k in range(count):
        rows = [orders[side][starts[side][k] : starts[side][k + 1]] for side in (0, 1)]
        yield rows, among(plain, rows)


def _batches(statement: Statement, codes: list[Array]) -> list[Array]:
    """For each side, the batch that each point's label is solved in.

    Setting up a sum takes longer than solving a tiny one, so runs of tiny labels share a batch.
    """
    sets = statement.sets
    if statement.arcs or not all(map(is_ordinary, sets)) or statement.eps > 1:
        return codes
    sizes = np.bincount(np.concatenate(codes))
    tiny = sizes <= (_TINY if statement.capacity is None else _TINY_WITH_CAPACITY)
    most = _BATCH if sets[0].shape[1] <= 3 else _BATCH // 20
    keys = np.where(tiny, np.cumsum(sizes * tiny) // most, -1 - np.arange(len(sizes)))
    batch_of_label = np.unique(keys, return_inverse=True)[1]
    return [batch_of_label[code] for code in codes]


def _sum_with_outliers(
    backend: Backend, statement: Statement, codes: list[Array], solve: Solve
) -> Answer:
    """The outliers count over all the labels, so the labels must be solved together."""
    whole = with_label_axis(backend, statement, codes)
    if statement.capacity is None:  # The points that a label has to spare are outliers there too.
        paired = np.minimum(*(np.bincount(code, minlength=_count(codes)) for code in codes)).sum()
        whole = whole._replace(outliers=statement.outliers + min(statement.sizes) - int(paired))
    return solve(whole)


def _sum_of_parts(
    backend: Backend, statement: Statement, codes: list[Array], solve: Solve
) -> Answer:
    mates, found = np.full(statement.sizes[0], FREE), []
    duals, covered = ([np.zeros(n, kind) for n in statement.sizes] for kind in (float, bool))
    with backend.run.stage("labels"), backend.run.aside():
        for rows, part in parts(statement, _batches(statement, codes)):
            backend.run.report()
            own = [code[some] for code, some in zip(codes, rows, strict=True)]
            if np.ptp(every := np.concatenate(own)):
                part = with_label_axis(backend, part, [code - every.min() for code in own])
            found.append(answer := solve(part))
            mates[rows[0][answer.i]] = rows[1][answer.j]
            duals[0][rows[0]], duals[1][rows[1]] = answer.dual_a, answer.dual_b
            if len(answer.i) == len(rows[0]) and not part.penalised:
                # The part's own cover may rely on its capacities having been cut to its number of
                # points, so it need not hold for the whole problem.
                covered[0][rows[0]] = True
            else:
                covered[0][rows[0][answer.cover_a]] = covered[1][rows[1][answer.cover_b]] = True
    total = exact_sum(np.array([answer.value for answer in found]))
    if total == math.inf:
        raise ValueError("a and b are too far apart: the sum overflows a double")
    bound = exact_sum(np.array([answer.bound for answer in found]))
    cover_a, cover_b = map(np.flatnonzero, covered)
    answer = Answer(*backend.sorted_pairs(mates), value=total, bound=bound)
    return answer._replace(dual_a=duals[0], dual_b=duals[1], cover_a=cover_a, cover_b=cover_b)


def _longest_of_parts(
    backend: Backend, statement: Statement, codes: list[Array], solve: Solve
) -> Answer:
    mates, found = np.full(statement.sizes[0], FREE), []
    for rows, part in parts(statement, codes):
        found.append((answer := moved(solve(part), to_host), rows))
        mates[rows[0][answer.i]] = rows[1][answer.j]
    best, own = max(found, key=lambda part: part[0].bound)
    side = "ab".index(best.side)
    members = [own[side][best.witness]]
    if statement.capacity is None:  # Add the labels in which the witness's side is the larger.
        members += [x[side] for _, x in found if len(x[side]) > len(x[1 - side])]
    (i, j), witness = backend.host.sorted_pairs(mates), np.unique(np.concatenate(members))
    answer = best._replace(i=i, j=j, value=max(x.value for x, _ in found), witness=witness)
    return moved(answer, backend.xp.asarray)


def smaller_sides(codes: list[Array]) -> tuple[list[Array], Array]:
    """The points that are on the smaller side of their label, and the others.

    They are indices into the points of a followed by those of b. It also returns, for each label,
    whether its smaller side is b.
    """
    counts = [np.bincount(code, minlength=_count(codes)) for code in codes]
    swapped = counts[0] > counts[1]
    smaller = np.concatenate((~swapped[codes[0]], swapped[codes[1]]))
    return [np.flatnonzero(smaller), np.flatnonzero(~smaller)], swapped


def _longest_pair(
    backend: Backend, statement: Statement, codes: list[Array], solve: Solve
) -> Answer:
    """Solve with each label's smaller side in the first set, which is then matched in full."""
    xp, size_a = backend.xp, statement.sizes[0]
    rows, swapped = smaller_sides(codes)
    every = xp.concatenate((whole := with_label_axis(backend, statement, codes)).sets)
    answer = solve(whole._replace(sets=[every[xp.asarray(some)] for some in rows]))
    ends = rows[0][to_host(answer.i)], rows[1][to_host(answer.j)]
    mates = np.full(size_a, FREE)
    mates[np.minimum(*ends)] = np.maximum(*ends) - size_a
    members = np.zeros(sum(statement.sizes), bool)
    members[rows[answer.side == "b"][to_host(answer.witness)]] = True
    side, witness = _witness(backend.host, whole, codes, swapped, members, answer.bound)
    i, j = backend.host.sorted_pairs(mates)
    return moved(answer._replace(i=i, j=j, side=side, witness=witness), xp.asarray)


def _witness(
    host: Backend,
    whole: Statement,
    codes: list[Array],
    swapped: Array,
    members: Array,
    bound: float,
) -> tuple[str, Array]:
    """Turn a Hall set that has points of both sides into one that has points of one side alone.

    `members` flags the points of a followed by those of b. Within one label, all the members are on
    the same side. If that is b, they are replaced by the points of a in that label that are not
    their neighbours. Those lack just as many partners, in addition to the number by which a
    outnumbers b in that label.
    """
    own, theirs = np.split(members, [len(codes[0])])
    if not own.any() and not swapped.any():  # Side a is the larger in no label, and has no member.
        return ("b", np.flatnonzero(theirs)) if theirs.any() else ("a", NO_POINTS)
    turned = swapped[codes[0]]
    if theirs.any():
        (a, rows_a), (b, rows_b) = host.build_trees(list(map(to_host, whole.sets)), whole.norm)
        near = host.near(whole.norm, b, theirs[rows_b], a, None, math.nextafter(bound, 0.0))
        turned[rows_a[near]] = False
    return "a", np.flatnonzero(own | turned)

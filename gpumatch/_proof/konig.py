"""König's theorem, which proves that there can be no more pairs.

A cover is a set of points that contains an end of every allowed pair. Each pair of a matching uses
up one point of the cover, or one slot of its capacity. So no matching is larger than the cover.
"""

from .._core.arrays import namespace
from .._core.layout import Array
from .._core.statement import Statement
from .claimed import CoveredGraph, CoveredPairs, Pairs
from .claims import flags, indices, require
from .labels import apart
from .moves import CheckedMoves, amount_of, checked_moves
from .nearness import count_within


def _require_size(pairs: int, covers: list[Array], amounts: list[Array | None]) -> None:
    size = sum(map(amount_of, amounts, covers))
    require(size == pairs, "the cover is not the matching's size")


def within_radius(statement: Statement, result: Pairs, slack: float = 0.0) -> CheckedMoves:
    moves = checked_moves(statement, result)
    fits = moves.longest <= statement.radius + slack
    require(fits, f"a pair of length {moves.longest!r} is longer than the radius")
    return moves


def of_points(statement: Statement, result: CoveredPairs, slack: float = 0.0) -> None:
    require_cover(statement, result, within_radius(statement, result, slack), slack)


def require_cover(
    statement: Statement, result: CoveredPairs, moves: CheckedMoves, slack: float
) -> None:
    (a, b), radius = apart(statement.sets, moves.labels, max(statement.radius - slack, 0.0))
    covers = [
        indices("cover_a", result.cover_a, a, len(a)),
        indices("cover_b", result.cover_b, b, len(b)),
    ]
    bare_a, bare_b = a[~flags(covers[0], len(a))], b[~flags(covers[1], len(b))]
    missed = count_within(statement.metric, bare_a, bare_b, radius)
    require(not missed, "the cover misses a pair within the radius")
    _require_size(len(moves.i), covers, moves.amounts)


def of_graph(statement: Statement, result: CoveredGraph, slack: float) -> None:
    (graph, _), (start, index) = statement.matrix, statement.sets
    (n, m), xp = graph.shape, namespace(index)
    owners = xp.repeat(xp.arange(len(start) - 1, dtype=xp.int32), xp.diff(start))
    rows, columns = (owners, index) if graph.by_rows else (index, owners)
    row_index = indices("row_index", result.row_index, rows, n)
    col_index = indices("col_index", result.col_index, rows, m)
    require(len(row_index) == len(col_index), "row_index and col_index differ in length")
    partner = xp.full(n, -1)
    partner[row_index] = col_index
    joined = flags(rows[partner[rows] == columns], n)
    require(joined[row_index].all(), "a pair is not an edge of the graph")
    covers = [
        indices("cover_rows", result.cover_rows, rows, n),
        indices("cover_cols", result.cover_cols, rows, m),
    ]
    _require_size(len(row_index), covers, [None, None])
    covered = flags(covers[0], n)[rows] | flags(covers[1], m)[columns]
    require(covered.all(), "the cover misses an edge")

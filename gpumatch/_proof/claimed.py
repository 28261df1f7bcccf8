"""The fields that each theorem reads from a result.

The classes of results lie in a layer above the checker, so it knows them only by these protocols.
"""

from typing import Any, Protocol

from .._core.layout import Array


class Witness(Protocol):
    side: str
    index: Array


class Pairs(Protocol):
    a_index: Array
    b_index: Array


class MatrixPairs(Protocol):
    row_index: Array
    col_index: Array


class Planned(Protocol):
    plan: Any  # This is one of SciPy's sparse arrays, which have no types.


class Longest(Protocol):
    distance: float
    lower_bound: float
    eps: float
    witness: Witness


class Duals(Protocol):
    dual_a: Array
    dual_b: Array


class Sum(Duals, Protocol):
    total: float
    lower_bound: float
    eps: float


class LongestPair(Pairs, Longest, Protocol): ...


class LongestMove(Planned, Longest, Protocol): ...


class CoveredPairs(Pairs, Protocol):
    cover_a: Array
    cover_b: Array


class SumOfPairs(CoveredPairs, Sum, Protocol): ...


class SumOfPlan(Planned, Sum, Protocol): ...


class SumOfEntries(MatrixPairs, Sum, Protocol): ...


class WorstEntry(MatrixPairs, Protocol):
    value: float
    witness: Witness


class CoveredGraph(MatrixPairs, Protocol):
    cover_rows: Array
    cover_cols: Array


class MatchedBars(LongestPair, Duals, Protocol):
    longest_pair: tuple[int, int] | None
    order: float
    internal_p: float

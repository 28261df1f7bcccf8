"""Costs that are found by scanning the rows of a matrix, where no tree would prune.

The matrix need only hold lower bounds on the costs. A scan passes over each object that its bound
rules out, and asks a *measure* for the cost of the others. So rounding in the matrix can change the
time of a search, but not what it proves.

A kind of cost is a subclass of `RowCosts`, and a named tuple for its measure.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._core.layout import Array, Doubles, Integers
from ..._core.threads.run import Run, halted
from ..._jit import lanes
from ..._jit.compiler import Method, inline, kernel
from ..._jit.lanes import WIDTH
from . import source
from .source import CostSource, Market, Offers, Scratch, new_scratch

_STRIP = 128  # This many rows are computed together.
# If the whole matrix does not fit, the memory limit is shared among this many strips.
_STRIPS_HELD = 16
_OVERHEAD = 8  # Beginning a strip takes as long as computing this many rows.
# A scan first finds the least value in each of 32 groups of objects. The cut is the minimum with
# this rank. About 18 objects in all then have values at or below it.
_CUT_RANK = 14
_ENOUGH = 8  # A search that finds this many candidates below the cut need not look beyond it.
# First prices are guessed from a sample of rows, and the guesses are compared on a smaller one.
_SAMPLE, _JUDGES = 1024, 64


def measured(measure: Any, i: int, j: int, entry: float, bound: float) -> float:
    """The cost of a pair, given its entry of the matrix times the factor, and its lower bound."""
    raise NotImplementedError


measured_in = Method(measured)


class Rows(NamedTuple):
    """A market's view. No pair costs less than `factor * matrix[i, j] - shift[i]`."""

    measure: Any
    matrix: Array
    factor: float
    shift: Doubles
    prices: Doubles


class TooManySearchesError(Exception):
    """The searches have computed as many rows as `RowCosts.rows_left` allowed."""


class RowCosts(CostSource):
    dtype: Any = np.float64  # of the matrix
    rows_left = math.inf  # If the matrix does not fit, searches may compute this many more rows.

    def __init__(self, shape: tuple[int, int], memory_limit: float) -> None:
        self.shape, self.memory_limit = shape, memory_limit
        self.factor, self.shift = 1.0, np.zeros(shape[0])
        self._matrix: Array | None = None
        self._computer: Callable[[Integers | slice, Array], None] | None = None

    @property
    @abstractmethod
    def measure(self) -> Any:
        """A named tuple whose class has registered a form of `measured`."""

    @abstractmethod
    def computer(self, run: Run) -> Callable[[Integers | slice, Array], None]:
        """A function that fills the rows of some bidders. Several threads may call it at once."""

    @abstractmethod
    def transposed(self) -> "RowCosts": ...

    def _compute(self, run: Run) -> Callable[[Integers | slice, Array], None]:
        self._computer = self._computer or self.computer(run)
        return self._computer

    @property
    def is_held(self) -> bool:
        """A reverse turn of the auction needs the transposed matrix too, so two must fit."""
        return 2 * math.prod(self.shape) * np.dtype(self.dtype).itemsize <= self.memory_limit

    def view(self, matrix: Array, prices: Doubles) -> Rows:
        return Rows(self.measure, matrix, self.factor, self.shift, prices)

    def matrix(self, run: Run) -> Array:
        """The whole matrix, which is then kept."""
        if self._matrix is None:
            matrix, (n, m) = np.empty(self.shape, self.dtype), self.shape
            height = _STRIP * (2 if n > 8 * _STRIP else 1)
            strips = (slice(top, top + height) for top in range(0, n, height))
            with run.stage("costs"):
                compute = self._compute(run)
                run.map(lambda rows: compute(rows, matrix[rows]), strips, n * m)
            self._matrix = matrix
        return self._matrix

    def strips(self, bidders: Integers, work: Any, run: Run) -> list[Any]:
        """Call `work` with a few bidders and their rows at a time, on all cores."""
        row_bytes = self.shape[1] * np.dtype(self.dtype).itemsize
        height = int(min(max(self.memory_limit / _STRIPS_HELD / row_bytes, 1), _STRIP))
        compute = self._compute(run)

        def one(top: int) -> Any:
            some = bidders[top : top + height]
            if self._matrix is not None:
                return work(some, self._matrix[some])
            compute(some, strip := np.empty((len(some), self.shape[1]), self.dtype))
            return work(some, strip)

        return run.map(one, range(0, len(bidders), height), len(bidders) * self.shape[1] // 16)

    def fill(self, matrix: Doubles, run: Run) -> None:
        _fill(self.view(self.matrix(run), np.empty(0)), matrix, run.halt)

    def market(self, prices: Doubles, run: Run) -> Market:
        padded = np.full((len(prices) // WIDTH + 1) * WIDTH, math.inf)
        padded[: len(prices)] = prices
        if self.is_held:
            return _RowMarket(self, self.view(self.matrix(run), padded), run)
        self._compute(run)
        return _StripMarket(self, self.view(np.empty((0, 0), self.dtype), padded), run)

    def first_prices(self, run: Run) -> Doubles:
        """Prices that cancel each object's least cost or its mean cost.

        It takes whichever gives the higher lower bound. The mean is far better where some objects
        are cheap for everyone, as in many dimensions.
        """
        (n, m), view = self.shape, self.market(np.zeros(self.shape[1]), run).view
        judges = np.arange(0, n, -(-n // _JUDGES))
        bounds = np.concatenate(self.strips(judges, lambda _, strip: strip, run)).astype(float)
        bounds = self.factor * bounds - self.shift[judges, None]
        # A huge cost that stands for a forbidden pair must not decide a mean.
        few = bounds[:, :: -(-m // _JUDGES)]
        cap = 4 * float(np.quantile(few[few < math.inf], 0.75)) if (few < math.inf).any() else 0.0
        cap = min(cap, 4 * self.max_cost())

        def summed(bidders: Integers, strip: Array) -> Doubles:
            _sum_columns(view._replace(matrix=strip), bidders, cap, found := np.empty((2, m)))
            return found

        if self._matrix is not None:
            every, step = np.arange(n), max(-(-n // 8), _STRIP)
            shares = [slice(top, top + step) for top in range(0, n, step)]
            parts = run.map(
                lambda some: summed(every[some], view.matrix[some]), shares, n * m // 16
            )
        else:
            parts = self.strips(every := np.arange(0, n, -(-n // _SAMPLE)), summed, run)
        found = np.array(parts)
        guesses = found[:, 0].min(axis=0), found[:, 1].sum(axis=0) / len(every)
        bounds = np.minimum(bounds, cap)
        best = max(guesses, key=lambda guess: (bounds - guess).min(axis=1).mean() + guess.mean())
        return best.max() - best


class _RowMarket(Market):
    crowd = 200
    doubt = 16.0  # A scan of a row is slow, so it pays to bid more roughly and to run more phases.

    def __init__(self, costs: RowCosts, view: Rows, run: Run) -> None:
        super().__init__(costs, view, run)
        self.search_size = 20 + costs.shape[1] // 16


class _StripMarket(_RowMarket):
    """The rows are computed again for each search, so kernels cannot search for one bidder."""

    costs: RowCosts
    crowd = 0

    def search(self, bidders: Integers | slice, tolerance: float) -> None:
        offers, run = self.offers, self.run
        rows = np.ascontiguousarray(offers.rows[bidders])
        self.costs.rows_left -= len(rows) + _OVERHEAD
        if self.costs.rows_left < 0:
            raise TooManySearchesError

        def scan(some: Integers, strip: Array) -> None:
            view = self.view._replace(matrix=strip)
            _scan_strip(view, offers, some, tolerance / 4, new_scratch(run))

        self.costs.strips(rows, scan, run)


@source.search_in.register(Rows)
def _(view: Rows, offers: Offers, i: int, tolerance: float, scratch: Scratch) -> int:
    return _scan_row(view, i, offers, i, tolerance, scratch)


source.note_rise_in.register(Rows)(source.ignore_rise)
source.refit_in.register(Rows)(source.never_refit)


@kernel
def _scan_strip(
    view: Rows, offers: Offers, bidders: Integers, tolerance: float, scratch: Scratch
) -> None:
    for k in range(len(bidders)):
        _scan_row(view, k, offers, int(bidders[k]), tolerance, scratch)


@kernel
def _scan_row(
    view: Rows, row: int, offers: Offers, i: int, tolerance: float, scratch: Scratch
) -> int:
    """Renew bidder i's candidates from a row of the matrix.

    A first pass finds a *cut* that few objects are below, so that the second measures few pairs.
    """
    entries, shift, prices = view.matrix[row], view.shift[i], view.prices
    vectors, whole = (len(entries) + 15) >> 4, len(entries) & ~15
    for lane in range(WIDTH):  # The last vector may be only part of one.
        inside = whole + lane < len(entries)
        scratch.bounds[1, lane] = view.factor * entries[whole + lane] if inside else math.inf
    even = odd = lanes.repeat(math.inf)
    for v in range(vectors):
        even, odd = odd, lanes.minimum(_offered(view, entries, shift, v, scratch), even)
    floor, cut = -math.inf, _cut_among(even, odd, scratch)
    values = source.candidate_values(prices, offers, i, scratch)
    bar = lanes.greatest(values) - tolerance
    while True:
        v = i * 7 % vectors  # Rows begin at different objects, so that among ties they spread out.
        for _ in range(vectors):
            v = v + 1 if v + 1 < vectors else 0
            offered = _offered(view, entries, shift, v, scratch)
            better = lanes.at_most(offered, cut) & lanes.below(offered, bar)
            if not better:
                continue
            better &= lanes.below(floor, offered)
            while better:
                j, better = (v << 4) + lanes.first(better), better & (better - 1)
                if source.is_candidate(offers, i, j):
                    continue
                entry = view.factor * entries[j]
                cost = measured(view.measure, i, j, entry, entry - shift)
                if cost + prices[j] < bar:
                    values = source.take_offer(offers, i, values, j, cost, prices[j])
                    bar = lanes.greatest(values) - tolerance
                    better &= lanes.below(offered, bar)
        if cut >= bar or lanes.count(lanes.at_most(values, cut)) >= _ENOUGH:
            offers.others[i] = lanes.minimum(bar, cut)
            return vectors
        floor, cut = cut, math.inf


@inline
def _offered(view: Rows, entries: Array, shift: float, v: int, scratch: Scratch) -> Any:
    """Lower bounds on the values of 16 objects."""
    if v < len(entries) >> 4:
        scaled = lanes.widen(lanes.load(entries, v)) * view.factor
    else:
        scaled = lanes.load(scratch.bounds, 1)
    return scaled - shift + lanes.load(view.prices, v)


@inline
def _cut_among(even: Any, odd: Any, scratch: Scratch) -> float:
    """The value that has rank _CUT_RANK among those of two vectors."""
    lanes.store(scratch.bounds, 2, even)
    lanes.store(scratch.bounds, 3, odd)
    cut = math.inf
    for k in range(2 * WIDTH):
        value = scratch.bounds[2 + (k >> 4), k & 15]
        rank = lanes.count(lanes.at_most(even, value)) + lanes.count(lanes.at_most(odd, value))
        cut = lanes.minimum(value if rank >= _CUT_RANK else math.inf, cut)
    return cut


@kernel
def _fill(view: Rows, costs: Doubles, halt: Integers) -> None:
    for i in range(len(view.matrix)):
        if halted(halt):
            return
        for j in range(view.matrix.shape[1]):
            entry = view.factor * view.matrix[i, j]
            bound = entry - view.shift[i]
            costs[i, j] = measured(view.measure, i, j, entry, bound) if bound < math.inf else bound


@kernel
def _sum_columns(view: Rows, bidders: Integers, cap: float, found: Doubles) -> None:
    """The least of each column's bounds, and then their sum. Each counts as at most the cap."""
    least, sums = found[0], found[1]
    for j in range(len(least)):
        least[j], sums[j] = cap, 0.0
    for k in range(len(bidders)):
        entries, shift = view.matrix[k], view.shift[bidders[k]]
        for j in range(len(least)):
            bound = lanes.minimum(view.factor * entries[j] - shift, cap)
            least[j], sums[j] = lanes.minimum(bound, least[j]), sums[j] + bound

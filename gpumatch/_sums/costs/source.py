"""What the solvers of least sums may ask about costs.

The rows of a problem are its *bidders*, and the columns its *objects*. An object's *value* to a
bidder is the cost of their pair plus the object's price. The Hungarian method asks a `CostSource`
for all the costs. The auction and the simplex ask a `Market` for a bidder's 16 least values.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ..._core.layout import Doubles, Integers
from ..._core.threads.run import Run, halted
from ..._jit import lanes
from ..._jit.compiler import Method, inline, kernel
from ..._jit.lanes import WIDTH

_REPORT = 1000  # Ctrl-C is checked for after this many searches.


class CostSource(ABC):
    """The costs of the pairs. None is negative, and a pair that is forbidden costs infinity."""

    shape: tuple[int, int]
    forbids: bool  # whether any pair may be forbidden
    points: list[Doubles] | None = None  # the two sets, if the costs follow from those alone
    # A search may find costs that are a little too low. That is safe for a lower bound, but a total
    # must come from `of_pairs`.
    understates = False
    whole = False  # whether all the costs are known to be whole numbers

    @property
    def is_held(self) -> bool:
        """Whether all that a search needs is in memory, so that none must compute it again."""
        return True

    @abstractmethod
    def of_pairs(self, bidders: Integers, objects: Integers) -> Doubles:
        """The cost of each listed pair."""

    @abstractmethod
    def fill(self, matrix: Doubles, run: Run) -> None:
        """Write every cost into the first rows and columns of a matrix, for a small problem."""

    @abstractmethod
    def part(self, bidders: Integers | slice, objects: Integers | slice) -> "CostSource":
        """The costs between some of the bidders and some of the objects, in the order given."""

    @abstractmethod
    def transposed(self) -> "CostSource":
        """The same costs, with the objects as the bidders."""

    @abstractmethod
    def max_cost(self) -> float:
        """An upper bound on the cost of a pair that is allowed."""

    @abstractmethod
    def market(self, prices: Doubles, run: Run) -> "Market":
        """A market at these prices, in which no bidder has searched yet."""

    def first_prices(self, run: Run) -> Doubles:
        """A guess at the best prices, none of them negative. It decides only the time taken."""
        return np.zeros(self.shape[1])

    def ordered(self, run: Run) -> tuple["CostSource", list[Integers]]:
        """The same costs in the order that suits a market best, and that order of each side."""
        return self, [np.arange(size) for size in self.shape]


class Offers(NamedTuple):
    """Each bidder's 16 candidates."""

    # Bidders at the same position share the row of the first of them, so one search serves 16 bids.
    # That matters with penalties, which may differ between equal points, so that those points
    # cannot be merged and given to the simplex.
    rows: Integers
    objects: Integers
    costs: Doubles
    others: Doubles  # a lower bound on the value of every other object


class Scratch(NamedTuple):
    """Working space for the searches of one thread."""

    stack: Integers
    bounds: Doubles
    halt: Integers


def new_scratch(run: Run) -> Scratch:
    return Scratch(np.empty((WIDTH, 2), np.int64), np.empty((WIDTH, WIDTH)), run.halt)


# Kernels see a market as its `view`: a named tuple that has the `prices`, and whose class has
# registered a form of each of these three functions.


def search(view: Any, offers: Offers, i: int, tolerance: float, scratch: Scratch) -> int:
    """Renew a bidder's candidates, to within a tolerance. Returns the work, in vectors of 16."""
    raise NotImplementedError


def note_rise(view: Any, j: int) -> None:
    """Hear that an object's price has risen. This only speeds later searches."""


def refit(view: Any, work: int) -> bool:
    """Hear how much work the searches have done since the last refit. Returns whether it refits."""
    raise NotImplementedError


def ignore_rise(view: Any, j: int) -> None:
    """The form of `note_rise` for a view that keeps nothing but the prices."""


def never_refit(view: Any, work: int) -> bool:
    return False


search_in, note_rise_in, refit_in = Method(search), Method(note_rise), Method(refit)


class Market:
    """The objects at their present prices, and the offers that each bidder has found among them."""

    # A bidder searches again once its best candidate is worse than `others` by this many epsilons.
    doubt = 0.5
    # While there are at least this many free bidders, their searches are put off and then shared
    # among threads. If it is 0, searches are always put off, and no kernel searches for a single
    # bidder.
    crowd = 1000
    search_size = 50  # the work of one search, as `Run` counts it

    def __init__(self, costs: CostSource, view: Any, run: Run) -> None:
        """The view's prices go on beyond the objects', and the last of them is infinite."""
        self.costs, self.view, self.run = costs, view, run
        self.prices: Doubles = view.prices[: costs.shape[1]]
        self.forget_offers()

    def forget_offers(self) -> None:
        """Discard the offers, which are invalid once a price has fallen.

        New ones take no memory until they are used.
        """
        self._offers: Offers | None = None

    @property
    def offers(self) -> Offers:
        if self._offers is None:
            shape, unused = (self.costs.shape[0], WIDTH), len(self.view.prices) - 1
            objects, others = np.full(shape, unused, np.int32), np.full(shape[0], -math.inf)
            self._offers = Offers(self._shared_rows(), objects, np.full(shape, math.inf), others)
        return self._offers

    def _shared_rows(self) -> Integers:
        return np.arange(self.costs.shape[0], dtype=np.int32)

    def follow(self, owner: Integers) -> None:
        """Hear which bidder has each object, or FREE. This only speeds later searches."""

    def cost_scale(self) -> float:
        """About the cost of a long pair."""
        return self.costs.max_cost()

    def search(self, bidders: Integers | slice, tolerance: float) -> None:
        """Renew the candidates of some bidders, given in order, on all cores."""
        offers = self.offers
        rows = offers.rows[bidders]
        rows = rows[np.diff(rows, prepend=-1) > 0]

        def some(first: int, stop: int) -> None:
            for start in range(first, stop, _REPORT):
                self.run.report()
                part = rows[start : min(start + _REPORT, stop)]
                _search_all(self.view, offers, part, tolerance / 4, new_scratch(self.run))

        self.run.spread(some, len(rows), self.search_size * len(rows))

    def find_least(self, tolerance: float = 0.0, among: Integers | slice = slice(None)) -> Doubles:
        """A lower bound, good to within a tolerance, on the least value of some bidders."""
        with self.run.stage("search"):
            self.search(among, tolerance)
        least = np.empty(len(rows := np.ascontiguousarray(self.offers.rows[among])))
        _read_least(self.view.prices, self.offers, rows, least)
        return least

    def best_offers(self, among: Integers | slice = slice(None)) -> tuple[Integers, Doubles]:
        """The best candidate of some bidders, and its cost, which is infinite if there is none."""
        rows, objects, costs, _ = self.offers
        rows = rows[among]
        best = rows, (costs[rows] + self.view.prices[objects[rows]]).argmin(axis=1)
        return objects[best], costs[best]

    def lower_others(self, fall: float) -> None:
        """Keep `others` as lower bounds after the prices have fallen by up to `fall`."""
        others = self.offers.others
        others *= np.where(others > 0, 1 - 2.0**-51, 1 + 2.0**-51)
        others -= fall * (1 + 2.0**-51)


@inline
def two_best(prices: Doubles, offers: Offers, i: int) -> tuple[int, float, float]:
    """The lane of a row's best candidate, its value, and a lower bound on the next value."""
    chosen, best, second = 0, math.inf, math.inf
    for lane in range(WIDTH):
        value = offers.costs[i, lane] + prices[offers.objects[i, lane]]
        chosen = lane if value < best else chosen
        second, best = lanes.minimum(second, lanes.maximum(value, best)), lanes.minimum(value, best)
    return chosen, best, lanes.minimum(second, offers.others[i])


@inline
def candidate_values(prices: Doubles, offers: Offers, i: int, scratch: Scratch) -> Any:
    """The values of a row's candidates, as a vector."""
    for lane in range(WIDTH):
        scratch.bounds[0, lane] = prices[offers.objects[i, lane]]
    return lanes.load(offers.costs, i) + lanes.load(scratch.bounds, 0)


@inline
def is_candidate(offers: Offers, i: int, j: int) -> bool:
    return lanes.equal(lanes.load(offers.objects, i), j) != 0


@inline
def take_offer(offers: Offers, i: int, values: Any, j: int, cost: float, price: float) -> Any:
    """Put an object in the place of a row's worst candidate. Returns the candidates' new values."""
    lane = lanes.first(lanes.equal(values, lanes.greatest(values)))
    offers.objects[i, lane], offers.costs[i, lane] = j, cost
    return lanes.where(1 << lane, cost + price, values)


@kernel
def _search_all(
    view: Any, offers: Offers, bidders: Integers, tolerance: float, scratch: Scratch
) -> None:
    for k in range(len(bidders)):
        if halted(scratch.halt):
            return
        search(view, offers, bidders[k], tolerance, scratch)


@kernel
def _read_least(prices: Doubles, offers: Offers, rows: Integers, least: Doubles) -> None:
    for k in range(len(rows)):
        _, best, second = two_best(prices, offers, rows[k])
        least[k] = lanes.minimum(best, second)

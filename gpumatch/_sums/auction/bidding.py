"""One phase of Bertsekas's auction algorithm.

An object's *value* to a bidder is their cost plus its price. A free bidder takes its least value,
and raises that price until the object is epsilon dearer than its second best.

It looks only at its 16 candidates, as long as the best is at most d epsilons above its bound on the
others; d is `Market.doubt`, 1/2 or 16. The price rises by at least epsilon / 2. So a bid leaves
its bidder's value within d + 1/2 epsilons of its least, and other bids only raise that least. This
*slack* is epsilon-complementary slackness, with a wider constant. Add up the bidders' slacks, and
that bounds how far the total is above the least total.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._core.layout import FREE, Array, Doubles, Integers, Records
from ..._core.threads.run import halted
from ..._jit import lanes
from ..._jit.compiler import kernel
from ..costs.source import Market, Offers, Scratch, new_scratch, note_rise, refit, search, two_best
from ..prices import ROUNDING

_PROGRESS = 0.7  # It counts as progress when the number of free bidders falls to this share.
_BIDS = 64  # So many bids take as long as one search.
_TURN = 1 << 23  # The kernel returns to Python after its searches have done this much work.
# A bid raises a price by at most this many times the spacing of the offers. Higher prices would
# have too few digits left.
_MAX_INCREMENT = 64
_STATE = np.dtype(
    [
        ("head", int),  # of the circular queue of free bidders
        ("queued", int),
        ("waiting", int),  # bidders that have put off their searches
        ("searches", int),
        ("work_since_refit", int),
    ]
)


class Assignment(NamedTuple):
    mate: Integers  # the object of each bidder, or FREE
    owner: Integers  # the bidder of each object, or FREE
    paid: Doubles  # the cost of each bidder's pair, without the price
    fresh: Array  # This flags the bidders that have not bid since their last search.


class _Bidding(NamedTuple):
    """The rules and the queues of one call of `Auction.bid`."""

    epsilon: float
    max_increment: float
    # A bidder searches again once an object outside its candidates may be better by this much.
    doubt: float
    crowd: int  # See `Market.crowd`.
    limits: Doubles  # a bidder stays unassigned rather than take a value that is not below this
    queue: Integers
    waiting: Integers
    state: Records  # This array has a single record.


class Auction:
    def __init__(self, market: Market, limits: Array | float = math.inf) -> None:
        """`limits` are the values at which bidders would rather stay unassigned."""
        self.market, self.prices, self.run = market, market.prices, market.run
        size, self._scratch = market.costs.shape[0], new_scratch(market.run)
        mate, owner = (np.full(count, FREE, np.int32) for count in market.costs.shape)
        self.assignment = Assignment(mate, owner, np.zeros(size), np.zeros(size, np.bool_))
        self.limits = np.full(size, limits)
        self.least = np.empty(size)  # a lower bound on each bidder's least value, or its limit
        self.setbacks = 0  # how often epsilon has had to grow after the first phase
        self.spacing = 0.0  # the usual difference between a bidder's candidates

    def enforce_slackness(self, epsilon: float) -> None:
        """Update `least`, and free each bidder whose value is over epsilon above it."""
        market, size = self.market, len(self.least)
        given = market.view.prices, market.offers, self.assignment, self.limits, self.least
        self.run.spread(lambda *share: _enforce_slackness(*given, epsilon, *share), size, size)

    def find_least(self, tolerance: float = 0.0, among: Array | slice = slice(None)) -> Array:
        """The least value of each bidder, or of each of some, to within a tolerance."""
        with self.run.stage("search"):
            self.market.search(among, tolerance)
        self.enforce_slackness(math.inf)
        return self.least[among]

    def bid(self, bidders: Array, epsilon: float, budget: float) -> Array:
        """Let free bidders bid, and those that they evict, until each has an object or drops out.

        The bids stop early if `budget` searches for each bidder have brought little progress.
        Returns the bidders that still have to bid then.
        """
        size, bids, mark, left = len(self.least), 0, 0.0, len(bidders)
        (queue, waiting), states = np.empty((2, size), np.int32), np.zeros(1, _STATE)
        max_increment, state = _MAX_INCREMENT * max(self.spacing, epsilon), states[0]
        doubt, crowd = self.market.doubt * epsilon, self.market.crowd
        bidding = _Bidding(
            epsilon, max_increment, doubt, crowd, self.limits, queue, waiting, states
        )
        queue[:left], state["queued"] = bidders, left
        while free := int(state["queued"] + state["waiting"]):
            effort = state["searches"] + bids / _BIDS
            if free <= _PROGRESS * left:
                mark, left = effort, free
            elif effort - mark >= budget * size:
                break
            if not state["queued"]:
                with self.run.stage("search"):
                    queue[:free] = np.sort(waiting[:free])
                    self.market.search(queue[:free], epsilon)
                state["head"] = state["waiting"] = state["work_since_refit"] = 0
                state["queued"] = free
            self.run.report(unmatched=free)
            with self.run.stage("bids"):
                view, offers = self.market.view, self.market.offers
                bids += _bid(view, offers, self.assignment, bidding, self._scratch)
        queued = queue.take(state["head"] + np.arange(state["queued"]), mode="wrap")
        return np.sort(np.concatenate((queued, waiting[: state["waiting"]])))

    def free(self) -> Array:
        return np.flatnonzero(self.assignment.mate == FREE)


@kernel
def _bid(
    view: Any, offers: Offers, assignment: Assignment, bidding: _Bidding, scratch: Scratch
) -> int:
    """Make about one bid for each bidder. Returns how many were made."""
    epsilon, max_increment, doubt, crowd, limits, queue, waiting, states = bidding
    state = states[0]
    head, queued, waits, stale = state.head, state.queued, state.waiting, state.work_since_refit
    prices, work, searching, bids = view.prices, 0, 0, 0
    while queued and bids < len(queue) and work < _TURN and not halted(scratch.halt):
        i = queue[head]
        limit = limits[i]
        row = offers.rows[i]
        head, queued = head + 1 if head + 1 < len(queue) else 0, queued - 1
        lane, best, second = two_best(prices, offers, row)
        if not lanes.minimum(best, limit) <= second + doubt:
            if not crowd or (queued + waits >= crowd and row == i and not assignment.fresh[i]):
                waiting[waits], assignment.fresh[i], waits = i, True, waits + 1
                continue
            if refit(view, stale):
                stale = 0
            spent = search(view, offers, row, epsilon / 4, scratch)
            state.searches += 1
            stale, work, searching = stale + spent, work + spent, 8
            lane, best, second = two_best(prices, offers, row)
        j, bids = offers.objects[row, lane], bids + 1
        if best >= limit:
            continue
        lead = lanes.maximum(lanes.minimum(second, limit) - best, -epsilon / 2)
        lead = lanes.minimum(lead, max_increment)
        magnitude = offers.costs[row, lane] + abs(prices[j])
        prices[j] += lead + lanes.maximum(epsilon, ROUNDING * magnitude)
        # Late phases search so seldom that telling the tree of every rise would be most of their
        # work.
        if searching:
            note_rise(view, j)
            searching -= 1
        evicted = assignment.owner[j]
        assignment.owner[j], assignment.mate[i] = i, j
        assignment.paid[i], assignment.fresh[i] = offers.costs[row, lane], False
        if evicted != FREE:
            tail = head + queued
            queue[tail if tail < len(queue) else tail - len(queue)] = evicted
            assignment.mate[evicted], queued = FREE, queued + 1
    state.head, state.queued, state.waiting, state.work_since_refit = head, queued, waits, stale
    return bids


@kernel
def _enforce_slackness(
    prices: Doubles,
    offers: Offers,
    assignment: Assignment,
    limits: Doubles,
    least: Doubles,
    epsilon: float,
    first: int,
    stop: int,
) -> None:
    for i in range(first, stop):
        _, best, second = two_best(prices, offers, offers.rows[i])
        least[i], j = lanes.minimum(lanes.minimum(best, second), limits[i]), assignment.mate[i]
        allowed = epsilon + 1.5 * ROUNDING * best
        if j != FREE and assignment.paid[i] + prices[j] - least[i] > allowed:
            assignment.mate[i] = assignment.owner[j] = FREE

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

_PROGRESS = 0.7  # it counts as progress when the free bidders fall to this share
_BIDS = 64  # that cost as much as one search
_TURN = 1 << 23  # the work of the searches between two returns to Python
_MAX_INCREMENT = 64  # times the spacing: a higher bid would cost the prices their digits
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
    fresh: Array  # whether a bidder has not bid since it waited for a search


class _Bidding(NamedTuple):
    """The rules and the queues of one call of `Auction.bid`."""

    epsilon: float
    max_increment: float
    doubt: float  # how much better an object that is no candidate may be, before a search is due
    crowd: int  # as in `Market`
    limits: Doubles  # a bidder stays unassigned rather than take a value that is not below this
    queue: Integers
    waiting: Integers
    state: Records  # one record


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
        """Let free bidders, and those that they evict, bid until each has an object or its limit.

        The bids stop early once `budget` searches a head have brought little progress. Returns
        the bidders that then have yet to bid.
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
        if searching:  # in late phases few search, and this would be most of the work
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

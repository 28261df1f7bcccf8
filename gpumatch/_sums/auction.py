"""Bertsekas's auction: a bidder takes its cheapest object, and raises its price past the next."""

import math
from typing import NamedTuple

import numpy as np

from .._core.layout import FREE, Array
from .._core.metric import key_length
from .._core.run import Run, halted
from .._jit import lanes
from .._jit.compiler import inline, kernel
from .._jit.lanes import WIDTH
from .costs import ROUNDING
from .market import Market, fit_values, tighten
from .offers import Offers, Walk, new_offers, new_walk, search, search_all

_PROGRESS = 0.7  # the free bidders have made some when they fall to this share
_BIDS = 64  # that count as one search
_CROWD = 1000  # bidders, from which their searches wait to be shared among threads
_STALE = 32  # blocks searched for each leaf, after which the tree's values are fitted again
_TURN = 1 << 23  # work between two returns to Python
_BOLDEST = 64  # times the scale: a higher bid would cost the prices their digits


class Book(NamedTuple):
    mate: Array
    owner: Array
    paid: Array
    fresh: Array  # whether it has not bid since it waited for a search


class Terms(NamedTuple):
    step: float  # a bid goes this far past the next best offer
    boldest: float
    limit: float  # a bidder would go without, rather than pay more


class Auction:
    def __init__(self, market: Market, run: Run) -> None:
        size, self.run = len(market.bidders), run
        self.market, self.offers, self._walk = market, new_offers(market), new_walk(run)
        self.prices = market.prices[: len(market.tree.points)]
        mate, owner = (np.full(count, FREE, np.int32) for count in (size, len(self.prices)))
        self.book = Book(mate, owner, np.zeros(size), np.zeros(size, np.bool_))
        self.least = np.empty(size)
        self.setbacks = 0  # how often a later round's step had to grow
        self.scale = 0.0  # of the differences between a bidder's candidates

    def search(self, bidders: Array | slice, step: float) -> None:
        """The searches of bidders in order, on all cores. Each depends only on the prices."""
        fit_values(self.market)
        rows = self.offers.rows[bidders]
        rows = rows[np.diff(rows, prepend=-1) > 0]

        def some(first: int, stop: int) -> None:
            for start in range(first, stop, _CROWD):
                self.run.report()
                part = slice(start, min(start + _CROWD, stop))
                search_all(self.market, self.offers, rows[part], step / 4, new_walk(self.run))

        self.run.spread(some, len(rows), 50 * len(rows))

    def review(self, step: float) -> None:
        """Find what each bidder can have, and free those that are over an increment from it."""
        size, given = len(self.least), (self.market.prices, self.offers, self.book, self.least)
        self.run.spread(lambda *share: _review(*given, step, *share), size, size)

    def survey(self, tolerance: float = 0.0, among: Array | slice = slice(None)) -> Array:
        """Find the least that each bidder, or each of some, can have an object for."""
        with self.run.stage("search"):
            self.search(among, tolerance)
        self.review(math.inf)
        return self.least[among]

    def bid(self, bidders: Array, step: float, budget: float, limit: float = math.inf) -> None:
        """Bid until all have an object, but for those that would pay over a `limit`.

        The bids stop early once `budget` searches a head have brought little progress.
        """
        book, size, bids = self.book, len(self.least), 0
        terms = Terms(step, _BOLDEST * max(self.scale, step), limit)
        queue, waiting = np.empty((2, size), np.int32)
        counts, mark, left = np.array([0, len(bidders), 0, 0, 0]), 0.0, len(bidders)
        queue[: len(bidders)], lines = bidders, (queue, waiting, counts)
        while free := int(counts[1] + counts[2]):
            effort = counts[4] + bids / _BIDS
            if free <= _PROGRESS * left:
                mark, left = effort, free
            elif effort - mark >= budget * size:
                break
            if not counts[1]:
                with self.run.stage("search"):
                    queue[:free] = np.sort(waiting[:free])
                    self.search(queue[:free], step)
                counts[:4] = 0, free, 0, 0
            self.run.report(unmatched=free)
            with self.run.stage("bids"):
                bids += _bid(self.market, self.offers, book, lines, terms, self._walk)

    def free(self) -> Array:
        return np.flatnonzero(self.book.mate == FREE)

    def dearest(self) -> float:
        """No pair costs more. Beside that, a greater step would change nothing but the digits."""
        (ball, power), bidders, tree = self.market[:3]
        span = float(np.ptp(np.concatenate((bidders, tree.points)), axis=0).sum())
        return min(key_length(*ball), span) ** power


@inline
def _two_best(prices: Array, offers: Offers, i: int) -> tuple[int, float, float]:
    place, best, second = 0, math.inf, math.inf
    for lane in range(WIDTH):
        value = offers.costs[i, lane] + prices[offers.objects[i, lane]]
        place = lane if value < best else place
        second, best = lanes.minimum(second, lanes.maximum(value, best)), lanes.minimum(value, best)
    return place, best, lanes.minimum(second, offers.rest[i])


@kernel
def _bid(
    market: Market,
    offers: Offers,
    book: Book,
    lines: tuple[Array, Array, Array],
    terms: Terms,
    walk: Walk,
) -> int:
    """About one bid a head. Returns how many were made."""
    (queue, waiting, counts), (step, boldest, limit) = lines, terms
    head, queued, waits, stale = counts[0], counts[1], counts[2], counts[3]  # the last since a fit
    prices, work, searching, bids = market.prices, 0, 0, 0
    while queued and bids < len(queue) and work < _TURN and not halted(walk.halt):
        i = queue[head]
        row = offers.rows[i]
        head, queued = head + 1 if head + 1 < len(queue) else 0, queued - 1
        place, best, second = _two_best(prices, offers, row)
        if not lanes.minimum(best, limit) <= second + step / 2:
            if queued + waits >= _CROWD and row == i and not book.fresh[i]:
                waiting[waits], book.fresh[i], waits = i, True, waits + 1
                continue
            if stale > _STALE * market.tree.leaves:
                fit_values(market)
                stale = 0
            spent = search(market, offers, row, step / 4, walk)
            counts[4] += 1  # searches
            stale, work, searching = stale + spent, work + spent, 8
            place, best, second = _two_best(prices, offers, row)
        j, bids = offers.objects[row, place], bids + 1
        if best >= limit:
            continue
        lead = lanes.minimum(lanes.minimum(second, limit) - best, boldest)
        magnitude = offers.costs[row, place] + abs(prices[j])
        prices[j] += lead + lanes.maximum(step, ROUNDING * magnitude)
        if searching:  # in late rounds few search, and this would be most of the work
            tighten(market, j >> 4)
            searching -= 1
        evicted = book.owner[j]
        book.owner[j], book.mate[i] = i, j
        book.paid[i], book.fresh[i] = offers.costs[row, place], False
        if evicted != FREE:
            tail = head + queued
            queue[tail if tail < len(queue) else tail - len(queue)] = evicted
            book.mate[evicted], queued = FREE, queued + 1
    counts[0], counts[1], counts[2], counts[3] = head, queued, waits, stale
    return bids


@kernel
def _review(
    prices: Array, offers: Offers, book: Book, least: Array, step: float, first: int, stop: int
) -> None:
    for i in range(first, stop):
        _, best, second = _two_best(prices, offers, offers.rows[i])
        least[i], j = lanes.minimum(best, second), book.mate[i]
        allowed = step + 1.5 * ROUNDING * best
        if j != FREE and book.paid[i] + prices[j] - least[i] > allowed:
            book.mate[i] = book.owner[j] = FREE

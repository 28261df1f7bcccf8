"""A transport problem as the simplex sees it, with its first plans and its arcs.

Where amounts may be left, one more sink takes what the sources leave, and one more source fills
what the sinks lack. These two *spare* nodes come last on their sides. With penalties, the arc
between them is free, so any amount may move. With a *quota*, which is an amount that must move,
there is no such arc, and the spare nodes have exactly the amounts that stay.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.layout import Doubles, Integers
from ..._core.threads.run import Run
from ..._jit import lanes
from ..._jit.compiler import inline, kernel
from ..costs.source import CostSource, Offers
from .basis import NONE, Entries, new_entries
from .pricing import Arcs


class TransportNetwork(NamedTuple):
    sources: int  # These two counts leave out the spare nodes.
    sinks: int
    supply: Integers  # Every supply is above 0. If there is a spare source, its supply comes last.
    demand: Integers
    leave_a: Doubles  # what it costs to leave a unit of each source; empty if none may be left
    leave_b: Doubles
    quota: int  # This is the amount that must move, or 0 if there is no quota.


def new_network(
    amounts: list[Integers], leaving: list[Doubles] | None, quota: int = 0
) -> TransportNetwork:
    """The network for some amounts, with spare nodes if `leaving` gives the costs of leaving them.

    A quota must be below the total of each side. With a quota, all the costs of leaving must be 0.
    """
    sizes = len(amounts[0]), len(amounts[1])
    if leaving is None:
        return TransportNetwork(*sizes, amounts[0], amounts[1], np.empty(0), np.empty(0), 0)
    # With no quota, each spare node gets one extra unit, so the arc between them always carries
    # flow. That ties their potentials together.
    extra = -quota if quota else 1
    supply, demand = (np.append(amounts[k], amounts[1 - k].sum() + extra) for k in (0, 1))
    return TransportNetwork(*sizes, supply, demand, leaving[0], leaving[1], quota)


def _between_spares(network: TransportNetwork) -> float:
    return math.inf if network.quota else 0.0


def cheapest_moves(moves: Entries, quota: int) -> Entries:
    """The cheapest of some moves, up to an amount."""
    order = moves.cost.argsort(kind="stable")
    moves = moves.at(order)
    amount = np.diff(np.minimum(moves.amount.cumsum(), quota), prepend=0)
    return moves._replace(amount=amount).at(amount > 0)


def north_west(amounts: list[Integers], coarse: Entries, firsts: list[Integers]) -> Entries:
    """Spread the moves between groups of points over the points themselves.

    `firsts` has the first point of each group on each side. The costs of the new moves are not
    filled in.
    """
    supply, demand = amounts[0].copy(), amounts[1].copy()
    entries = new_entries(len(coarse.amount) + len(supply) + len(demand))
    count = _spread(coarse, firsts[0].copy(), firsts[1].copy(), supply, demand, entries)
    return entries.at(slice(count))


@kernel
def _spread(
    coarse: Entries,
    next_a: Integers,
    next_b: Integers,
    supply: Integers,
    demand: Integers,
    entries: Entries,
) -> int:
    """Spread each coarse entry over its two groups by the north-west corner rule."""
    count = 0
    for k in range(len(coarse.amount)):
        row, column, amount = coarse.source[k], coarse.sink[k], coarse.amount[k]
        while amount:
            i, j = next_a[row], next_b[column]
            sent = min(amount, supply[i], demand[j])
            amount, supply[i], demand[j] = amount - sent, supply[i] - sent, demand[j] - sent
            next_a[row], next_b[column] = i + (not supply[i]), j + (not demand[j])
            count = enter(entries, count, i, j, sent, 0.0)
    return count


@inline
def enter(entries: Entries, count: int, i: int, j: int, amount: int, cost: float) -> int:
    entries.source[count], entries.sink[count] = i, j
    entries.amount[count], entries.cost[count] = amount, cost
    return count + 1


def _left_by(network: TransportNetwork, moves: Entries) -> list[Integers]:
    """What some moves between the sources and the sinks leave at each of them."""
    left = [network.supply[: network.sources].copy(), network.demand[: network.sinks].copy()]
    np.subtract.at(left[0], moves.source, moves.amount)
    np.subtract.at(left[1], moves.sink, moves.amount)
    return left


def first_plan(network: TransportNetwork, costs: CostSource, moves: Entries) -> Entries:
    """Some moves with their costs, and the entries of any spare nodes for what they leave.

    A move that is forbidden is left out. With no spare nodes, the moves must be a whole plan.
    """
    moves = moves._replace(cost=costs.of_pairs(moves.source, moves.sink))
    if not len(network.leave_a):
        return moves
    moves, (n, m) = moves.at(moves.cost < math.inf), costs.shape
    moves = cheapest_moves(moves, network.quota) if network.quota else moves
    left = _left_by(network, moves)
    sources = np.r_[moves.source, np.arange(n), np.full(m + 1, n)].astype(np.int32)
    sinks = np.r_[moves.sink, np.full(n, m), np.arange(m + 1)].astype(np.int32)
    amount = np.r_[moves.amount, left[0], left[1], network.supply[-1] - left[1].sum()]
    cost = np.r_[moves.cost, network.leave_a, network.leave_b, 0.0]
    entries = Entries(sources, sinks, amount, cost)
    return entries.at(amount > 0)


def all_arcs(network: TransportNetwork, costs: CostSource, run: Run) -> tuple[Arcs, Entries]:
    """Every arc, and a first plan in which each source in turn fills its cheapest sinks."""
    n, m = len(network.supply), len(network.demand)
    costs.fill(matrix := np.empty((n, m)), run)
    if len(network.leave_a):
        matrix[:-1, -1], matrix[-1, :-1] = network.leave_a, network.leave_b
        matrix[-1, -1] = _between_spares(network)
    arcs = Arcs(np.arange(0, n * m + 1, m), np.empty(n * m, np.int32), matrix.ravel())
    entries = new_entries(n + m)
    # With a quota the spare source goes first, since it could not fall back on the spare sink.
    order = np.roll(np.arange(n, dtype=np.int32), int(network.quota > 0))
    count = list_all(network, arcs, network.demand.copy(), order, np.zeros(m), entries)
    return arcs, entries.at(slice(count))


@kernel
def list_all(
    network: TransportNetwork,
    arcs: Arcs,
    demand: Integers,
    order: Integers,
    prices: Doubles,
    entries: Entries,
) -> int:
    """Fill in the sinks of all the arcs and the first plan, and count the plan's entries.

    The sources take their turns in the given order, and compare sinks by cost plus price.
    The demands and the prices are overwritten.
    """
    count = 0
    for turn in range(len(order)):
        i = order[turn]
        first, supply = arcs.first[i], network.supply[i]
        for j in range(len(demand)):
            arcs.sink[first + j] = j
        while supply:
            best, least = len(demand) - 1, math.inf  # The spare sink is the last resort.
            for j in range(network.sinks):
                value = arcs.cost[first + j] + prices[j]
                best, least = j if value < least else best, lanes.minimum(value, least)
            sent = min(supply, demand[best])
            supply, demand[best] = supply - sent, demand[best] - sent
            prices[best] = prices[best] if demand[best] else math.inf
            count = enter(entries, count, i, best, sent, arcs.cost[first + best])
    return count


@kernel
def least_values(arcs: Arcs, prices: Doubles, least: Doubles) -> None:
    """Write each source's least cost plus price. Its arc k must lead to the sink with price k."""
    for i in range(len(least)):
        first, lowest = arcs.first[i], math.inf
        for j in range(len(prices)):
            lowest = lanes.minimum(arcs.cost[first + j] + prices[j], lowest)
        least[i] = lowest


def spare_arcs(network: TransportNetwork) -> Arcs:
    """Only the arcs of the spare source and sink, if there are those."""
    n, m, spare = network.sources, network.sinks, len(network.leave_a) > 0
    first = np.append(np.arange(n + 1), n + m + 1) if spare else np.zeros(n + 1, np.int64)
    sinks = np.r_[np.full(n, m), np.arange(m + 1)][: first[-1]].astype(np.int32)
    costs = np.r_[network.leave_a, network.leave_b, _between_spares(network)]
    return Arcs(first, sinks, costs[: first[-1]])


def with_offers(
    network: TransportNetwork, arcs: Arcs, offers: Offers, potentials: Doubles, bar: float
) -> tuple[Arcs, int]:
    """A new list of arcs, and the number of them that were not listed before.

    It has all the offers, and those of the old arcs whose reduced cost is at most `bar`.
    """
    listed = np.full(len(network.demand), NONE, np.int32)
    merged = Arcs(np.zeros_like(arcs.first), np.empty(0, np.int32), np.empty(0))
    # With empty arrays, this first pass only counts the arcs.
    _merge(network, arcs, offers, potentials, bar, listed, merged)
    size, listed[:] = merged.first[-1], NONE
    merged = merged._replace(sink=np.empty(size, np.int32), cost=np.empty(size))
    return merged, _merge(network, arcs, offers, potentials, bar, listed, merged)


@kernel
def _merge(
    network: TransportNetwork,
    arcs: Arcs,
    offers: Offers,
    potentials: Doubles,
    bar: float,
    listed: Integers,
    merged: Arcs,
) -> int:
    count, new, sources = 0, 0, len(network.supply)
    for i in range(sources):
        own, real = arcs.first[i + 1] - arcs.first[i], i < network.sources
        for k in range(own + real * offers.costs.shape[1]):
            if k < own:
                j, cost = arcs.sink[arcs.first[i] + k], arcs.cost[arcs.first[i] + k]
                dear = cost + potentials[i] - potentials[sources + j] > bar
                if dear and real and j < network.sinks:
                    continue
            else:
                row = offers.rows[i]
                j, cost = offers.objects[row, k - own], offers.costs[row, k - own]
            if cost < math.inf and listed[j] != i:
                if len(merged.sink):
                    merged.sink[count], merged.cost[count] = j, cost
                listed[j], count, new = i, count + 1, new + (k >= own)
        merged.first[i + 1] = count
    return new

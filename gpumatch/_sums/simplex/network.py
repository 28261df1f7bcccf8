"""A transport problem as the simplex sees it, with its first plans and its arcs.

Where amounts may be left, one more sink takes what the sources leave, and one more source fills
what the sinks lack. These two come last on their sides, and the arc between them is free.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.layout import Array
from ..._jit.compiler import inline, kernel
from ..costs import CostRule, pair_cost
from ..offers import Offers
from .basis import NONE, Entries, new_entries
from .pricing import Arcs


class Network(NamedTuple):
    rule: CostRule
    a: Array  # the sources
    b: Array
    supply: Array  # int64, above 0, and with a last for the spare source if there is one
    demand: Array
    leave_a: Array  # what it costs to leave a unit of each; empty if none may be
    leave_b: Array


def new_network(
    rule: CostRule, sets: list[Array], amounts: list[Array], leaving: list[Array] | None
) -> Network:
    if leaving is None:
        return Network(rule, sets[0], sets[1], amounts[0], amounts[1], np.empty(0), np.empty(0))
    # The one more keeps flow on the free arc, which ties the two spare nodes' potentials together.
    supply, demand = (np.append(amounts[k], amounts[1 - k].sum() + 1) for k in (0, 1))
    return Network(rule, sets[0], sets[1], supply, demand, leaving[0], leaving[1])


@inline
def _cost(network: Network, i: int, j: int) -> float:
    if i == len(network.a):
        return network.leave_b[j] if j < len(network.b) else 0.0
    if j == len(network.b):
        return network.leave_a[i]
    return pair_cost(network.rule, network.a, i, network.b, j)


def north_west(network: Network, coarse: Entries, firsts: list[Array]) -> Entries:
    """A plan that spreads one between groups over their points, which begin at `firsts`."""
    supply, demand = network.supply.copy(), network.demand.copy()
    entries = new_entries(2 * (len(coarse.amount) + len(supply) + len(demand)))
    count = _spread(network, coarse, firsts[0].copy(), firsts[1].copy(), supply, demand, entries)
    return Entries(*(part[:count] for part in entries))


@kernel
def _spread(
    network: Network,
    coarse: Entries,
    next_a: Array,
    next_b: Array,
    supply: Array,
    demand: Array,
    entries: Entries,
) -> int:
    """By the north-west corner rule in each entry. A pair beyond the radius is left instead."""
    count, spare, unused = 0, (len(network.a), len(network.b)), 0
    for k in range(len(coarse.amount)):
        row, column, amount = coarse.source[k], coarse.sink[k], coarse.amount[k]
        while amount:
            i, j = next_a[row], next_b[column]
            sent = min(amount, supply[i], demand[j])
            amount, supply[i], demand[j] = amount - sent, supply[i] - sent, demand[j] - sent
            next_a[row], next_b[column] = i + (not supply[i]), j + (not demand[j])
            if (i, j) == spare:
                unused += sent
            elif _cost(network, i, j) < math.inf:
                count = _enter(network, entries, count, i, j, sent)
            else:
                count = _enter(network, entries, count, i, spare[1], sent)
                count, unused = _enter(network, entries, count, spare[0], j, sent), unused - sent
    return _enter(network, entries, count, spare[0], spare[1], unused) if unused else count


@inline
def _enter(network: Network, entries: Entries, count: int, i: int, j: int, amount: int) -> int:
    entries.source[count], entries.sink[count], entries.amount[count] = i, j, amount
    entries.cost[count] = _cost(network, i, j)
    return count + 1


def all_arcs(network: Network) -> tuple[Arcs, Entries]:
    """Every arc, and a first plan in which each source in turn fills its cheapest sinks."""
    n, m = len(network.supply), len(network.demand)
    arcs = Arcs(np.arange(0, n * m + 1, m), np.empty(n * m, np.int32), np.empty(n * m))
    entries = new_entries(n + m)
    count = _list_all(network, arcs, network.demand.copy(), entries)
    return arcs, Entries(*(part[:count] for part in entries))


@kernel
def _list_all(network: Network, arcs: Arcs, demand: Array, entries: Entries) -> int:
    count = 0
    for i in range(len(network.supply)):
        first, supply = arcs.first[i], network.supply[i]
        for j in range(len(demand)):
            arcs.sink[first + j], arcs.cost[first + j] = j, _cost(network, i, j)
        while supply:
            best, least = len(demand) - 1, math.inf  # the spare sink is the last resort
            for j in range(len(network.b)):
                if arcs.cost[first + j] < least and demand[j]:
                    best, least = j, arcs.cost[first + j]
            sent = min(supply, demand[best])
            supply, demand[best] = supply - sent, demand[best] - sent
            count = _enter(network, entries, count, i, best, sent)
    return count


@kernel
def least_values(arcs: Arcs, prices: Array, least: Array) -> None:
    """Of cost plus price, over the first arcs of each source, one for each price."""
    for i in range(len(least)):
        least[i] = math.inf
        for j in range(len(prices)):
            least[i] = min(least[i], arcs.cost[arcs.first[i] + j] + prices[j])


def spare_arcs(network: Network) -> Arcs:
    """Only the arcs of the spare source and sink, if there are those."""
    n, m, spare = len(network.a), len(network.b), len(network.leave_a) > 0
    first = np.append(np.arange(n + 1), n + m + 1) if spare else np.zeros(n + 1, np.int64)
    sinks = np.r_[np.full(n, m), np.arange(m + 1)][: first[-1]].astype(np.int32)
    return Arcs(first, sinks, np.r_[network.leave_a, network.leave_b, 0.0][: first[-1]])


def with_offers(
    network: Network, arcs: Arcs, offers: Offers, potentials: Array, bar: float
) -> tuple[Arcs, int]:
    """The offers, and the arcs whose reduced cost is at most the bar; and how many are new."""
    listed = np.full(len(network.demand), NONE, np.int32)
    merged = Arcs(np.zeros_like(arcs.first), np.empty(0, np.int32), np.empty(0))
    _merge(network, arcs, offers, potentials, bar, listed, merged)  # which only counts
    size, listed[:] = merged.first[-1], NONE
    merged = merged._replace(sink=np.empty(size, np.int32), cost=np.empty(size))
    return merged, _merge(network, arcs, offers, potentials, bar, listed, merged)


@kernel
def _merge(
    network: Network,
    arcs: Arcs,
    offers: Offers,
    potentials: Array,
    bar: float,
    listed: Array,
    merged: Arcs,
) -> int:
    count, new, sources = 0, 0, len(network.supply)
    for i in range(sources):
        own, real = arcs.first[i + 1] - arcs.first[i], i < len(network.a)
        for k in range(own + real * offers.costs.shape[1]):
            if k < own:
                j, cost = arcs.sink[arcs.first[i] + k], arcs.cost[arcs.first[i] + k]
                dear = cost + potentials[i] - potentials[sources + j] > bar
                if dear and real and j < len(network.b):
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

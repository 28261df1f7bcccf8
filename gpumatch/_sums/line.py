"""Sets of one size on a line, where ties make an auction slow: the pairs in order are the best."""

import numpy as np

from .._core.layout import Array, Tree
from .._core.threads import blas
from .._core.threads.run import Run
from .._cpu.pairs import CpuPairs
from .._jit.compiler import kernel
from .auction import Auction
from .costs import ROUNDING, CostRule, PricedAssignment, measure_costs
from .market import drop_anchors, new_market


def along_a_line(
    rule: CostRule, bidders: Array, tree: Tree, eps: float, run: Run
) -> PricedAssignment | None:
    """The pairs in order, with their prices; or None if the sets do not lie on a line."""
    objects, size = tree.points, len(bidders)
    sample = np.concatenate((bidders[:: size // 32 + 1], objects[:: len(objects) // 32 + 1]))
    with blas.serial():
        _, spreads, axes = np.linalg.svd(sample - sample[0], full_matrices=False)
    if size < len(objects) or spreads[1:].sum() > 1e-9 * spreads[0]:
        return None
    rows, columns = (np.argsort(np.einsum("ij,j", x, axes[0])) for x in (bidders, objects))
    measure_costs(rule, bidders[rows], objects[columns], paid := np.empty(size))
    if not np.isfinite(paid).all():
        return None
    mate, prices = np.empty(size, np.int32), np.empty(size)
    mate[rows] = columns
    prices[columns] = _least_prices(rule, bidders[rows], objects[columns], paid)
    paid[rows], total = paid.copy(), float(paid.sum())
    auction = Auction(new_market(rule, bidders, tree, prices), run)
    tolerance = max(min(eps, 1e-3) * total / size, 4 * ROUNDING * float(prices.max()))
    drop_anchors(auction.market, CpuPairs(run).invert(mate, size))
    auction.find_least(tolerance)
    gap = float((paid + auction.prices[mate] - auction.least).sum())
    good = gap <= max(eps * (total - gap), 2.0**-42 * float(prices.sum()))
    return PricedAssignment(mate, paid, auction.least, auction.prices) if total and good else None


def _least_prices(rule: CostRule, bidders: Array, objects: Array, paid: Array) -> Array:
    """The least prices at which each bidder prefers its own object to the two beside it.

    Costs along a line have the Monge property, so it then prefers its own to all. No such price
    is above the total, and so none loses digits that the proof needs.
    """
    prices, (beside, needed) = np.zeros(len(paid)), np.zeros((2, len(paid)))
    for way in (slice(None), slice(None, None, -1)):
        own, other = bidders[way][:-1].copy(), objects[way][1:].copy()
        measure_costs(rule, own, other, beside[:-1])
        _accumulate(paid[way][:-1] - beside[:-1], needed)
        np.maximum(prices, needed[way], out=prices)
    return prices


@kernel
def _accumulate(rises: Array, prices: Array) -> None:
    """A running sum that never falls below 0, with Kahan's compensation."""
    lost = 0.0
    for k in range(len(rises)):
        rise = rises[k] - lost
        prices[k + 1] = max(prices[k] + rise, 0.0)
        lost = prices[k + 1] - prices[k] - rise if prices[k + 1] else 0.0

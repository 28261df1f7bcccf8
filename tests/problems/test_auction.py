"""The parts of the least-sum solver on which its proof and its pace rest."""

import numpy as np
import pytest
from judges import METRICS
from scipy.spatial.distance import cdist

import gpumatch
from bench import workloads
from bench.workloads import awkward
from gpumatch._core.geometry.metric import NORMS, closed_ball
from gpumatch._core.threads.run import Run
from gpumatch._cpu.trees.tree import build_trees
from gpumatch._sums.auction import bidding, epsilon_scaling
from gpumatch._sums.costs.rule import CostRule
from gpumatch._sums.costs.source import new_scratch
from gpumatch._sums.costs.tree import TreeCosts, search_tree


def solved_market(a, b, power, metric="euclidean"):
    """Near the best prices, where many offers tie and the bounds are closest."""
    [(tree, order)] = build_trees([b], Run(1))
    s = gpumatch.least_sum_matching(a, tree.points, power=power, metric=metric, eps=1e-3)
    market = TreeCosts(CostRule(closed_ball(NORMS[metric], np.inf), power), a, tree.points).market(
        -s.dual_b, Run(1)
    )
    owner = np.full(len(order), -1, np.int32)
    owner[s.b_index] = s.a_index
    market.follow(owner)
    return market


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("power", [1, 2])
def test_a_search_passes_over_no_cheaper_object(power, metric):
    for name, (a, b) in awkward(400).items():
        market = solved_market(np.ascontiguousarray(a[:370]), b, power, metric)
        market.find_least()
        values = cdist(*market.costs.points, metric) ** power + market.prices
        np.put_along_axis(values, market.offers.objects[market.offers.rows], np.inf, axis=1)
        assert (
            market.offers.others[market.offers.rows] <= values.min(axis=1) * (1 + 1e-15)
        ).all(), name


@pytest.mark.parametrize("name", ["launch pad", "centre and circle", "heavy tails"])
def test_a_search_opens_few_blocks(name):
    a, b = awkward(4000)[name]
    market = solved_market(np.ascontiguousarray(a[:3600]), b, 2)
    scratch = new_scratch(Run())
    work = [search_tree(market.view, market.offers, i, 0.0, scratch) for i in range(0, 3600, 10)]
    assert np.mean(work) < market.view.tree.leaves / 8


@pytest.fixture
def solve_within(monkeypatch):
    """Solves and verifies, but fails as soon as so many bids a head have been made."""
    left, bid = [0], bidding._bid

    def counted(*given):
        bids = bid(*given)
        left[0] -= bids
        assert left[0] > 0
        return bids

    def solve(bids, a, b, **options):
        left[0] = bids * len(a)
        gpumatch.least_sum_matching(a, b, **options).verify(a, b)

    monkeypatch.setattr(bidding, "_bid", counted)
    return solve


@pytest.mark.parametrize("name", ["decades", "heavy tails"])
def test_ties_start_no_price_war(name, solve_within):
    a, b = awkward(4000)[name]
    solve_within(220, a, b)
    solve_within(220, a[1:], b)


def test_a_step_too_small_for_the_floor_to_rise_grows(solve_within):
    a, b = awkward(2500)["specks"]
    solve_within(1000, a, b, radius=gpumatch.bottleneck_distance(a, b) / 2)


def test_a_far_bidders_rounding_upsets_no_other(solve_within):
    rng = np.random.default_rng(0)
    a, b = rng.random((1500, 2)), 10 ** rng.uniform(-15, 15, (1500, 2))
    radius = gpumatch.bottleneck_distance(a, b, metric="cityblock")
    solve_within(100, a, b, radius=radius, metric="cityblock", eps=0)


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("name", ["uniform2", "clusters"])
def test_each_phase_keeps_the_slack_that_is_stated(name, power, monkeypatch):
    assign_all, slacks = epsilon_scaling.assign_all, []

    def checked(auction, epsilon, first=False):
        epsilon, market = assign_all(auction, epsilon, first), auction.market
        values = cdist(*market.costs.points) ** power + auction.prices
        slack = values[np.arange(len(values)), auction.assignment.mate] - values.min(axis=1)
        slacks.append((slack.max() - 1e-12 * values.max()) / epsilon / (market.doubt + 1.5))
        return epsilon

    monkeypatch.setattr(epsilon_scaling, "assign_all", checked)
    a, b = workloads.synthetic(name, 900)
    gpumatch.least_sum_matching(a[:850], b, power=power)
    assert 0.05 < max(slacks) <= 1

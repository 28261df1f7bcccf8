"""Shortening the other pairs on the device."""

import numpy as np
import pytest
from judges import METRICS
from sweeps import check_a_sweep

import gpumatch
from bench.workloads import synthetic
from gpumatch._core.threads.run import Run
from gpumatch._cpu.backend import CpuBackend

pytestmark = pytest.mark.gpu


@pytest.mark.parametrize("lenient", [False, True])
def test_each_group_gets_its_least_sum(schedule, lenient, monkeypatch):
    from gpumatch._gpu import launch
    from gpumatch._gpu.backend import GpuBackend

    if schedule == 2:  # Each team then puts its work down after every group.
        monkeypatch.setattr(launch, "BUDGET", 1)
    for seed in range(20 * schedule, 20 * schedule + 20):
        check_a_sweep(GpuBackend(Run()), seed, lenient)


def near_copy():
    a, _ = synthetic("uniform2", 400)
    return a, np.r_[[[1e6, 0]], np.random.default_rng(0).normal(a[1:], 0.002)]


@pytest.mark.parametrize(
    ("sets", "options"),
    [
        *((synthetic("gaussian", 400), {"metric": metric}) for metric in METRICS),
        (near_copy(), {}),
        (synthetic("gaussian", 400), {"outliers": 2, "capacity": 2}),
        (synthetic("gaussian", 400), {"labels": (np.arange(400) % 3, np.arange(400) % 4)}),
    ],
)
def test_pairs_are_as_short_as_on_the_cpu(monkeypatch, sets, options):
    best = gpumatch.bottleneck_matching(*sets, refine="optimal", backend="numpy", **options)
    monkeypatch.setattr(CpuBackend, "exchange", pytest.fail)
    m = gpumatch.bottleneck_matching(*sets, backend="cupy", **options)
    m.verify(*sets)
    assert m.distance == best.distance
    own, least = (np.sort(x.table(*sets)["length"])[:-1].mean() for x in (m, best))
    assert own < 1.25 * least

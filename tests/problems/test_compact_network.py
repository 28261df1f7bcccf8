"""Section 5 of the paper at every probe."""

import re

import numpy as np
import pytest
from judges import METRICS, brute_diagram_distance, brute_distance, random_diagram, random_sets

import gpumatch
from bench.workloads import synthetic
from gpumatch._cpu.backend import CpuBackend

METHOD = {"method": "compact-network"}


@pytest.fixture
def networks(monkeypatch):
    built, real = [], CpuBackend.weighted_network
    monkeypatch.setattr(CpuBackend, "weighted_network", lambda *x: built.append(1) or real(*x))
    return built


def test_every_problem_agrees_with_brute_force(networks):
    for seed in range(45):
        (a, b), metric, eps = random_sets(seed), METRICS[seed % 3], (0, 0.3, 2)[seed // 15]
        networks.clear()
        m = gpumatch.bottleneck_matching(a, b, eps=eps, metric=metric, **METHOD)
        m.verify(a, b)
        assert m.lower_bound <= brute_distance(a, b, metric) <= m.distance
        assert (m.stats.method, m.stats.probes) == ("compact-network", len(networks))
        gpumatch.match_within(a, b, m.distance / 2, metric=metric, **METHOD).verify(a, b)
        for options in ({"outliers": 2}, {"capacity": -(-len(a) // len(b))}):
            gpumatch.bottleneck_matching(a, b, eps=eps, **options, **METHOD).verify(a, b)
        bars = random_diagram(seed, 0), random_diagram(seed, 1)
        assert gpumatch.diagram_distance(*bars, **METHOD) == brute_diagram_distance(*bars)
    assert gpumatch.pairwise_distances([[0, 1], [0, 3]], **METHOD)[0, 1] == 2


@pytest.mark.parametrize(("name", "eps"), [("uniform2", 0), ("uniform2", 0.3), ("rippled", 0.5)])
def test_phases_run_on_the_network(networks, name, eps):
    a, b = synthetic(name, 100_000)
    m = gpumatch.bottleneck_matching(a, b, eps=eps, **METHOD)
    m.verify(a, b)
    assert m.stats.phases > 0
    assert m.stats.probes == len(networks)


@pytest.mark.parametrize("metric", [*METRICS, "great-circle"])
@pytest.mark.parametrize("name", ["shifted", "rippled", "clusters"])
def test_a_refusal_comes_first_and_names_an_eps_that_fits(networks, name, metric):
    a, b = synthetic(name, 6000)
    options = {"metric": metric, "memory_limit": 2e6, **METHOD}
    with pytest.raises(gpumatch.NetworkTooLargeError, match="would fit") as error:
        gpumatch.bottleneck_matching(a, b, **options)
    assert not networks
    eps = float(re.search(r"eps=([\d.]+)", str(error.value))[1])
    gpumatch.bottleneck_matching(a, b, eps=eps, **options).verify(a, b)


def test_what_it_does_not_serve():
    with pytest.raises(gpumatch.NetworkTooLargeError, match="raise the limit"):
        gpumatch.match_within([0, 1], [0, 1], 5, memory_limit=20, **METHOD)
    with pytest.raises(ValueError, match="for points"):
        gpumatch.maximum_matching(np.eye(2), **METHOD)
    with pytest.raises(ValueError, match="whole points"):
        gpumatch.bottleneck_transport([0], [1], **METHOD)

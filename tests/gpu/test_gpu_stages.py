"""Each stage on the GPU against its CPU form."""

import networks
import numpy as np
import pytest
from networks import cell_weights, cpu, point_network
from referee import refereed

from bench.workloads import synthetic
from gpumatch._core.arrays import moved, to_host
from gpumatch._core.layout import FREE, Matching
from gpumatch._core.metric import NORMS, closed_ball
from gpumatch._core.run import Run
from gpumatch._engines.push_relabel import maximise
from gpumatch._proof.geometry import count_within

pytestmark = pytest.mark.gpu


@pytest.fixture
def gpu():
    from gpumatch._gpu.backend import GpuBackend

    return GpuBackend(Run())


def same(on_device, on_host):
    if isinstance(on_host, tuple):
        return all(same(*pair) for pair in zip(on_device, on_host, strict=True))
    return np.array_equal(to_host(on_device), on_host)


def trees(name, n, seed):
    return [tree for tree, _ in cpu().build_trees(list(synthetic(name, n, seed)))]


@pytest.mark.parametrize("size", [1, 16, 17, 333, 4099])
def test_tree_is_the_cpus_but_for_the_order_within_cells(gpu, cupy, schedule, size):
    # One wide axis, so that both choose the same splits whichever points they sample.
    points = np.random.default_rng(schedule).random((size, 3)) * [1e-9, 1, 1e-9]
    [(tree, order)], [(expected, _)] = (
        gpu.build_trees([cupy.asarray(points)]),
        cpu().build_trees([points]),
    )
    assert np.array_equal(np.sort(order.get()), np.arange(size))
    assert same(tree.points, points[order.get()])
    assert same(tree.corners[tree.leaves :], expected.corners[tree.leaves :])
    assert same(tree[3:], expected[3:])


@pytest.mark.parametrize("scale", [1, 2.0**-700, 2.0**700])
@pytest.mark.parametrize("metric", NORMS)
def test_distances_agree_to_the_bit(gpu, cupy, schedule, metric, scale):
    rng, norm = np.random.default_rng(schedule), NORMS[metric]
    a, b = (tree for tree, _ in cpu().build_trees(list(rng.random((2, 301, 3)) * scale)))
    mates, members, points = (
        rng.integers(-2, 301, 301, np.int32),
        rng.random(301) < 0.3,
        np.arange(301),
    )
    given = a.points, b.points, mates
    assert same(gpu.lengths(norm, *map(cupy.asarray, given)), cpu().lengths(norm, *given))

    host = cpu().distances(norm, a, members, b)
    device = gpu.distances(norm, *(moved(part, cupy.asarray) for part in (a, members, b)))
    lengths = host.measure(points)
    assert same(device.measure(cupy.asarray(points)), lengths)
    radius = float(np.median(lengths))
    assert same(device.within(cupy.asarray(points), closed_ball(norm, radius)), lengths <= radius)
    counted = count_within(metric, cupy.asarray(a.points[members]), cupy.asarray(b.points), radius)
    assert counted == 151


@pytest.mark.parametrize(
    ("name", "radius"), [("uniform2", 0.05), ("shifted", 0.25), ("shifted", 0.0)]
)
def test_push_relabel_finds_the_same_size_and_hall_sets(gpu, cupy, schedule, name, radius):
    a, b = trees(name, 517, schedule)
    ball, found = closed_ball(NORMS["euclidean"], radius), []
    for backend in (gpu, cpu()):
        matching = Matching(*(backend.xp.full(517, FREE, np.int32) for _ in "ab"))
        sides = (moved(tree, backend.xp.asarray) for tree in (a, b))
        graph = backend.balls(ball.norm, *sides, 1e9).graph(radius, matching.mate_b)
        maximise(graph, matching, backend.run)
        mate_a, mate_b = map(to_host, matching)
        pairs = np.flatnonzero(mate_b >= 0)
        assert np.array_equal(mate_a[mate_b[pairs]], pairs)
        assert cpu().lengths(ball.norm, a.points, b.points, mate_b).max() <= radius
        found.append((np.array(len(pairs)), *(graph.reachable(matching, side) for side in "ab")))
    assert same(*found)


def test_grid_shifts_and_compact_edges(gpu, schedule):
    networks, found = (
        [moved(point_network(gpu, schedule), to_host), point_network(cpu(), schedule)],
        [],
    )
    for network in networks:
        weights = cell_weights(network.from_b, len(network.a.piece))
        assert np.array_equal(weights.T, cell_weights(network.from_a, len(network.b.piece)))
        # The trees may number the cells differently, so name each by what it holds and meets.
        sizes_a, sizes_b = np.diff(network.a.start), np.diff(network.b.start)
        found.append(
            sorted(
                zip(
                    sizes_b,
                    network.b.piece,
                    (weights == 0) @ sizes_a,
                    (weights == 1) @ sizes_a,
                    strict=True,
                )
            )
        )
    assert found[0] == found[1]
    assert any(heavy for *_, heavy in found[0])


@pytest.mark.parametrize("build", [networks.graph, networks.compact, networks.trees])
def test_the_papers_invariants_hold_on_the_device(gpu, schedule, build):
    refereed(gpu, build(gpu, schedule), schedule)
    assert gpu.run.counts["phases"] > 0

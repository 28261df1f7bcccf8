"""Each stage on the GPU against its CPU form."""

import networks
import numpy as np
import pytest
from networks import cell_weights, cpu, point_network
from referee import refereed
from scipy.spatial.distance import cdist

from bench.workloads import awkward, synthetic
from gpumatch._core.arrays import moved, to_host
from gpumatch._core.geometry.metric import NORMS, closed_ball
from gpumatch._core.layout import FREE, Matching
from gpumatch._core.threads.run import Run
from gpumatch._engines.push_relabel import maximise
from gpumatch._proof.nearness import count_within

pytestmark = pytest.mark.gpu


@pytest.fixture
def gpu(schedule, monkeypatch):
    """The last schedule has a small budget, and under the emulator runs blocks one by one."""
    from gpumatch._gpu import launch
    from gpumatch._gpu.backend import GpuBackend

    if schedule == 2:
        monkeypatch.setattr(launch, "BUDGET", 60)
    return GpuBackend(Run())


@pytest.mark.parametrize("budget", [30, 300, 1000, 2400, 5000])
def test_no_item_is_left_undone_at_any_budget(gpu, cupy, monkeypatch, budget):
    from gpumatch._gpu import launch

    monkeypatch.setattr(launch, "BUDGET", budget)
    rng = np.random.default_rng(0)
    (a, _), (b, _) = cpu().build_trees([rng.random((2048, 2)), rng.random((256, 2))])
    counts = gpu.count_neighbours(closed_ball(2, 2.0), *moved((a, b), cupy.asarray), 1)
    assert same(counts, np.full(2048, 256))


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
    mates, members = rng.integers(-2, 301, 301, np.int32), rng.random(301) < 0.3
    given = a.points, b.points, mates
    assert same(gpu.lengths(norm, *map(cupy.asarray, given)), cpu().lengths(norm, *given))

    on_device = [moved(part, cupy.asarray) for part in (a, members, b)]
    radius = cpu().hall_radius(norm, a, members, b, None, None)
    assert gpu.hall_radius(norm, *on_device, None, None) == radius
    assert same(
        gpu.farthest(norm, on_device[0], on_device[2], None, 0), cpu().farthest(norm, a, b, None, 0)
    )
    counted = count_within(metric, cupy.asarray(a.points[members]), cupy.asarray(b.points), radius)
    assert counted == members.sum()

    among = rng.random(301) < 0.8
    for reach in (0.0, radius, float(np.nextafter(radius, 0)), np.inf):
        expected = cpu().near(norm, a, members, b, among, reach)
        assert same(gpu.near(norm, *on_device, cupy.asarray(among), reach), expected)
    nearest = gpu.nearest(norm, *on_device, cupy.asarray(among), 50).get()
    apart = cdist(a.points[members] / scale, b.points / scale, metric).min(axis=0)
    assert np.array_equal(nearest, among & (apart <= np.sort(apart[among])[49]))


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


@pytest.mark.parametrize("offset", [0, 1e4, 1e9])
@pytest.mark.parametrize("metric", NORMS)
def test_single_precision_decides_no_close_pair(gpu, cupy, metric, offset):
    """On a lattice of tenths, many pairs are within a double's rounding of the radius."""
    points = np.random.default_rng(0).integers(0, 9, (2, 150, 3)) * 0.1
    points[:, ::2] += offset
    (a, _), (b, _) = cpu().build_trees(list(points))
    ball = closed_ball(NORMS[metric], 0.3)
    found = gpu.count_neighbours(ball, *moved((a, b), cupy.asarray), 1)
    assert same(found, (cdist(a.points, b.points, metric) <= 0.3).sum(axis=1))


def test_boxes_are_turned_as_on_the_cpu(gpu, cupy):
    a, b = awkward(1000)["far parallel lines"]
    (a, _), (b, _) = gpu.build_trees([cupy.asarray(a), cupy.asarray(b)], NORMS["euclidean"])
    assert a.exact is not a.corners
    lengths = cdist(a.points.get(), b.points.get())
    radius = float(np.quantile(lengths, 0.01, method="lower"))
    found = gpu.count_neighbours(closed_ball(NORMS["euclidean"], radius), a, b, 1)
    assert same(found, (lengths <= radius).sum(axis=1))

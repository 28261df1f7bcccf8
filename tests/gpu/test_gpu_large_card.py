"""Searches and pushes on as many blocks as a large card has, and with weakly ordered memory."""

import functools
import re

import numpy as np
import pytest
from networks import cpu
from scipy.spatial import KDTree

from bench.workloads import synthetic
from gpumatch._core.arrays import moved, to_host
from gpumatch._core.geometry.metric import EUCLIDEAN
from gpumatch._core.network import Edges
from gpumatch._core.problem import empty_matching
from gpumatch._core.threads.run import Run
from gpumatch._gpu import sources

pytestmark = pytest.mark.gpu

MULTIPROCESSORS = 132  # of an H100
EXCUSE = "The emulator cannot tell"


@pytest.fixture
def card(monkeypatch):
    """card(blocks, **settings) gives every search and push so many blocks, or else a full wave.

    It returns the list to which the blocks of each are added.
    """
    from gpumatch._gpu import launch

    try:
        from cupy_on_cpu import configure
    except ImportError:  # A real card needs no settings.
        configure = dict
    monkeypatch.setattr(launch, "_resident_blocks", launch._resident_blocks.__wrapped__)
    real, grids = launch.blocks_for, []

    def choose(blocks=None, **settings):
        def blocks_for(name, threads):
            if not name.endswith((".search", ".push_along")):
                return real(name, threads)
            grids.append(blocks or real(name, 10**9))
            return grids[-1]

        configure(multiprocessors=MULTIPROCESSORS, **settings)
        monkeypatch.setattr(launch, "blocks_for", blocks_for)
        return grids

    yield choose
    configure()


def in_trees(size, seed, backend):
    (a, _), (b, _) = cpu().build_trees(list(synthetic("uniform2", size, seed)))
    balls = backend.balls(EUCLIDEAN, *moved((a, b), backend.xp.asarray), 1e9 * (seed % 2))
    return balls.graph(1.1 / size**0.5, backend.unmatched(size))


def in_lists(size, seed, backend):
    start = 4 * np.arange(size + 1)
    heads = np.random.default_rng(seed).integers(size, size=4 * size, dtype=np.int32)
    edges = Edges(start, start[1:].copy(), heads)
    return backend.listed_graph(moved(edges, backend.xp.asarray), size)


def count_pairs(matching):
    """Also checks that the two sides agree on who is matched with whom."""
    mate_a, mate_b = map(to_host, matching)
    assert np.array_equal(cpu().invert(mate_b, len(mate_a)), mate_a)
    assert (mate_a >= 0).sum() == (mate_b >= 0).sum()
    return (mate_a >= 0).sum()


def check_against_the_cpu(build, size, seed):
    """Both back ends must reach a matching of one size, and the same Hall sets."""
    from gpumatch._gpu.backend import GpuBackend

    found = []
    for backend in (GpuBackend(Run()), cpu()):
        graph, matching = build(size, seed, backend), empty_matching(backend, size, size)
        for _ in range(100):  # Without its fences, a kernel might never finish the matching.
            if not graph.relabel(matching):
                break
            graph.push(matching)
            count_pairs(matching)
        assert not graph.relabel(matching)
        hall_sets = (to_host(graph.reachable(matching, side)).tolist() for side in "ab")
        found.append((count_pairs(matching), *hall_sets))
    assert found[0] == found[1]


@pytest.mark.parametrize("build", [in_trees, in_lists])
def test_on_a_full_wave_of_blocks(card, cupy, build):
    grids = card()
    check_against_the_cpu(build, 300, 1)
    assert min(grids) >= cupy.cuda.runtime.getDeviceProperties(0)["multiProcessorCount"]


@pytest.mark.parametrize("build", [in_trees, in_lists])
def test_with_work_for_every_block_of_a_full_wave(card, build):
    """In a first search and a first push, there is a free point for each of 264 times 32 teams."""
    from gpumatch._gpu.backend import GpuBackend

    card(weak_memory=True)
    size, gpu = 8500, GpuBackend(Run())
    graph, matching = build(size, 1, gpu), empty_matching(gpu, size, size)
    radius = 1.1 / size**0.5
    a, b = synthetic("uniform2", size, 1)
    lonely = 0 if build is in_lists else (KDTree(a).query(b)[0] > radius).sum()
    assert graph.relabel(matching) == size - lonely
    graph.push(matching)
    assert count_pairs(matching) > size / 2


def check_with_weak_memory(card, seed):
    card(8, weak_memory=True, seed=seed)
    check_against_the_cpu(in_lists if seed % 3 == 2 else in_trees, 400, seed)


@pytest.mark.parametrize("seed", range(3))
def test_with_weak_memory(card, seed):
    check_with_weak_memory(card, seed)


def safeguards():
    """Each fence and `volatile` in the kernels, but those whose comment excuses them."""
    for path in sorted(sources.folder().rglob("*.cu*")):
        lines = path.read_text("utf-8").splitlines()
        for number, line in enumerate(lines):
            above = re.search(r"(\s*//.*)*$", "\n".join(lines[:number]))[0]
            code = line.partition("//")[0]
            if re.search("__threadfence|volatile", code) and EXCUSE not in above:
                yield pytest.param(path, number, id=f"{path.name}:{number + 1}")


@pytest.mark.parametrize(("path", "number"), list(safeguards()))
def test_weak_memory_shows_a_missing_safeguard(emulator, card, cupy, monkeypatch, path, number):
    from gpumatch._gpu import launch

    lines = path.read_text("utf-8").splitlines()
    before = "\n".join(lines[number - 1 : number + 2])
    lines[number] = re.sub(r"__threadfence\(\)|volatile", "", lines[number])
    after = "\n".join(lines[number - 1 : number + 2])
    monkeypatch.setattr(launch, "source", lambda name: sources.source(name).replace(before, after))
    for name in ("_module", "_kernel"):
        monkeypatch.setattr(launch, name, functools.cache(getattr(launch, name).__wrapped__))
    with pytest.raises((AssertionError, cupy.cuda.driver.CUDADriverError)):
        for seed in range(3):
            check_with_weak_memory(card, seed)

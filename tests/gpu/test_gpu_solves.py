"""Whole solves on the GPU, and how arrays, memory and faults are handled there."""

from types import SimpleNamespace

import numpy as np
import pytest
from judges import (
    METHODS,
    METRICS,
    brute_diagram_distance,
    brute_distance,
    check_by_matrix,
    matching_size,
    random_diagram,
    random_sets,
    shared,
)
from scipy import sparse
from scipy.spatial.distance import cdist

import gpumatch
from bench import workloads
from gpumatch._dispatch import execute

pytestmark = pytest.mark.gpu

A, B = workloads.synthetic("uniform2", 131)


@pytest.mark.parametrize("method", METHODS)
def test_agrees_with_brute_force_to_the_bit(schedule, method):
    for seed in range(12 * schedule, 12 * schedule + 12):
        (a, b), metric, eps = random_sets(seed), METRICS[seed % 3], 0.2 * (seed % 2)
        m = gpumatch.bottleneck_matching(
            a, b, metric=metric, eps=eps, method=method, backend="cupy"
        )
        assert (
            m.lower_bound <= brute_distance(a, b, metric) <= m.distance <= (1 + eps) * m.lower_bound
        )
        assert (m.stats.backend, type(m.a_index)) == ("cupy", np.ndarray)
        check_by_matrix(m, a, b, metric)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", workloads.awkward(4))
def test_awkward_geometry(name, method):
    a, b = workloads.awkward(70)[name]
    assert gpumatch.bottleneck_distance(a, b, method=method, backend="cupy") == brute_distance(a, b)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["uniform2", "clusters"])
def test_with_a_coarse_start(name, method):
    a, b = workloads.synthetic(name, 2101)
    eps = 0.2 if method == "lahn-raghvendra" else 0
    m = gpumatch.bottleneck_matching(a, b[:-3], method=method, eps=eps, backend="cupy")
    assert (
        m.lower_bound
        <= gpumatch.bottleneck_distance(a, b[:-3])
        <= m.distance
        <= (1 + eps) * m.lower_bound
    )
    m.verify(a, b[:-3])


@pytest.mark.parametrize("method", METHODS)
def test_thinned_real_pair(method):
    folder = shared("data/points")
    a, b = (points[::60] for points in workloads.real("bunny-scans", folder))
    expected = gpumatch.bottleneck_distance(a, b)
    assert gpumatch.bottleneck_distance(a, b, method=method, backend="cupy") == expected


@pytest.mark.parametrize("method", METHODS)
def test_graphs(schedule, method):
    rng = np.random.default_rng(schedule)
    for shape, density in [
        ((0, 0), 0),
        ((0, 3), 0),
        ((5, 4), 0),
        ((129, 140), 0.015),
        ((70, 33), 0.3),
    ]:
        dense = rng.random(shape) < density
        g = gpumatch.maximum_matching(sparse.csc_array(dense), method=method, backend="cupy")
        assert len(g.row_index) == matching_size(dense)
        g.verify(dense)


@pytest.mark.parametrize("method", METHODS)
def test_diagrams(method):
    for seed in range(11):
        a, b = random_diagram(seed, 0), random_diagram(seed, 1)[: 0 if seed == 3 else None]
        assert gpumatch.diagram_distance(
            a, b, method=method, backend="cupy"
        ) == brute_diagram_distance(a, b)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("radius", [0, 0.06, 2])
def test_match_within(radius, method):
    m = gpumatch.match_within(A, B, radius, method=method, backend="cupy")
    assert len(m.a_index) == matching_size(cdist(A, B) <= radius)


def test_refine_pairwise_and_empty_sets():
    tidy = gpumatch.bottleneck_matching(A, B, refine="optimal", backend="cupy")
    assert np.array_equal(
        tidy.b_index, gpumatch.bottleneck_matching(A, B, refine="optimal").b_index
    )
    for kind, items in (("points", [A, B, []]), ("diagrams", [A, B, []])):
        expected = gpumatch.pairwise_distances(items, kind=kind)
        assert np.array_equal(
            gpumatch.pairwise_distances(items, kind=kind, backend="cupy"), expected
        )


class Interface:
    def __init__(self, array):
        self.array, self.__cuda_array_interface__ = array, array.__cuda_array_interface__


class DLPack:
    def __init__(self, array):
        self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__


@pytest.mark.parametrize("backend", ["cupy", "numpy", "auto"])
@pytest.mark.parametrize("wrap", [lambda array: array, Interface, DLPack])
def test_device_arrays_in_and_out(cupy, wrap, backend, tmp_path):
    a, b = cupy.asarray(A.T.copy()).T, cupy.asarray(np.repeat(B, 2, axis=0))[::2]
    with cupy.cuda.Stream(non_blocking=False) as stream:
        m = gpumatch.bottleneck_matching(wrap(a), wrap(b), backend=backend)
        assert cupy.cuda.get_current_stream().ptr == stream.ptr
    assert m.distance == brute_distance(A, B)
    assert {type(m.a_index), type(m.b_index), type(m.witness.index)} == {cupy.ndarray}
    assert np.array_equal(a.get(), A)
    m.verify(a, B)
    m.save(tmp_path / "r.npz")
    gpumatch.load_result(tmp_path / "r.npz").verify(A, B)


def test_other_device_inputs(cupy):
    with pytest.raises(ValueError, match="row 1 of a"):
        gpumatch.bottleneck_matching(cupy.asarray([0, np.nan]), [0])
    assert (
        gpumatch.bottleneck_distance(
            cupy.asarray([250], "u1"), cupy.asarray([5], "u1"), backend="cupy"
        )
        == 245
    )
    assert isinstance(
        gpumatch.diagram_matching(cupy.asarray(A), B, backend="cupy").a_index, cupy.ndarray
    )
    dense = cdist(A, B) < 0.06
    lists = sparse.csr_matrix(dense.astype(float))
    parts = {name: cupy.asarray(getattr(lists, name)) for name in ("data", "indices", "indptr")}
    # Laid out as cupyx's CSR matrix, whose constructor needs cuSPARSE.
    csr = SimpleNamespace(format="csr", shape=dense.shape, tocsr=None, **parts)
    for graph in (cupy.asarray(dense), csr):
        for method in METHODS:
            g = gpumatch.maximum_matching(graph, method=method, backend="cupy")
            assert (type(g.row_index), len(g.row_index)) == (cupy.ndarray, matching_size(dense))
            g.verify(graph)


def test_auto_takes_the_gpu_only_for_large_inputs(monkeypatch):
    assert gpumatch.bottleneck_matching(A, B).stats.backend == "numpy"
    monkeypatch.setattr(execute, "GPU_THRESHOLD", 200)
    assert gpumatch.bottleneck_matching(A, B).stats.backend == "cupy"


def test_running_out_of_device_memory(cupy, monkeypatch):
    monkeypatch.setattr(execute, "GPU_THRESHOLD", 0)
    a, b = workloads.synthetic("uniform2", 3000)
    pool = cupy.get_default_memory_pool()
    pool.free_all_blocks()
    pool.set_limit(pool.total_bytes() + 200_000)
    try:
        with pytest.raises(MemoryError, match="GPU ran out of memory"):
            gpumatch.bottleneck_matching(a, b, backend="cupy")
        with pytest.warns(RuntimeWarning, match="finishing on the CPU"):
            m = gpumatch.bottleneck_matching(a, b)
    finally:
        pool.set_limit(0)
    assert m.stats.backend == "numpy"
    m.verify(a, b)


def test_faulty_kernel_gives_an_error_and_not_a_wrong_number(monkeypatch):
    from gpumatch._gpu.trees.distances import GpuDistances

    real = GpuDistances.measure
    monkeypatch.setattr(GpuDistances, "measure", lambda self, points: 3 * real(self, points))
    for solve in (gpumatch.bottleneck_distance, gpumatch.diagram_distance):
        with pytest.raises(gpumatch.VerificationError):
            solve(A + np.array([0, 2]), B + np.array([0, 2]), backend="cupy")


def test_info_names_the_device(capsys):
    from gpumatch._cli.main import main

    assert main(["info"]) == 0
    assert "sm_" in capsys.readouterr().out

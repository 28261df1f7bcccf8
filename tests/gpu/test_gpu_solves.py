"""Whole solves on the GPU, and how arrays, memory and faults are handled there."""

import doctest
import json
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from judges import (
    FORBIDDEN,
    METHODS,
    METRICS,
    brute_diagram_distance,
    brute_distance,
    check_by_matrix,
    labelled,
    least_threshold,
    matching_size,
    random_capacities,
    random_diagram,
    random_sets,
    shared,
)
from scipy import sparse
from scipy.spatial.distance import cdist

import gpumatch
from bench import workloads
from gpumatch._dispatch import execute
from gpumatch._search import coarse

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
@pytest.mark.parametrize("name", ["shifted", "far-square"])
def test_with_bands_and_thin_cells(name, method, small_guesses):
    a, b = workloads.named(name, 300, None, 1)
    m = gpumatch.bottleneck_matching(a, b, method=method, backend="cupy")
    assert m.distance == m.lower_bound == brute_distance(a, b)
    assert small_guesses["bands"] and (small_guesses["thin"] or name == "shifted")
    check_by_matrix(m, a, b)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["uniform2", "clusters"])
def test_with_a_coarse_start(name, method, monkeypatch):
    monkeypatch.setattr(coarse, "_SMALLEST", 30)
    a, b = workloads.synthetic(name, 301)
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
def test_outliers_capacities_and_the_globe(method, monkeypatch):
    monkeypatch.setattr(coarse, "_SMALLEST", 30)
    for seed in range(9):
        a, b = random_sets(seed, 50)
        capacity, k = random_capacities(seed, len(a), len(b))
        options = [{"outliers": 0.2}, {"capacity": capacity, "outliers": k}][seed % 3 > 0]
        if seed == 8:
            a, b, options = A * 90, B[:20] * 90, {"metric": "great-circle", "outliers": 2}
        m = gpumatch.bottleneck_matching(a, b, method=method, backend="cupy", **options)
        m.verify(a, b)
        assert m.stats.backend == "cupy"
        assert m.distance == gpumatch.bottleneck_distance(a, b, **options)


def test_device_arrays_go_into_every_problem_and_come_back():
    import cupy

    a, b = cupy.asarray(A[:30]), cupy.asarray(B[:20])
    for result in (
        gpumatch.least_sum_matching(a, b),
        gpumatch.bottleneck_matching(a, b, capacity=cupy.full(20, 2), metric="great-circle"),
        gpumatch.bottleneck_matching(a, b, refine="optimal", backend="cupy"),
        gpumatch.diagram_matching(a, b, backend="cupy"),
        gpumatch.match_within(a, b, 0.1, refine="local", backend="cupy"),
    ):
        assert isinstance(result.b_index, cupy.ndarray)
        result.verify(a, b)
    gpumatch.bottleneck_transport(a, b, mass_a=a[:, 0]).verify(a, b)
    assigned = gpumatch.bottleneck_assignment(a)
    assert isinstance(assigned.row_index, cupy.ndarray)
    assigned.verify(a)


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
    for kind, items in (("points", [A, B, B[:1]]), ("diagrams", [A, B, []])):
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
@pytest.mark.parametrize("non_blocking", [False, True])
def test_device_arrays_in_and_out(cupy, non_blocking, wrap, backend, tmp_path):
    with cupy.cuda.Stream(non_blocking=non_blocking) as stream:
        a, b = cupy.asarray(A.T.copy()).T, cupy.asarray(np.repeat(B, 2, axis=0))[::2]
        m = gpumatch.bottleneck_matching(wrap(a), wrap(b), backend=backend)
        assert cupy.cuda.get_current_stream().ptr == stream.ptr
    stream.synchronize()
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
    assert gpumatch.bottleneck_matching(A, B, method="push-relabel").stats.backend == "cupy"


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
    from gpumatch._gpu.trees import bounds

    real = bounds.farthest
    monkeypatch.setattr(bounds, "farthest", lambda *given: (1.0, real(*given)[1]))
    for solve in (gpumatch.bottleneck_distance, gpumatch.diagram_distance):
        with pytest.raises(gpumatch.VerificationError):
            solve(A + np.array([0, 2]), B + np.array([0, 2]), backend="cupy")


def faults():
    from cupy_backends.cuda.api import driver, runtime
    from cupy_backends.cuda.libs import nvrtc

    timeout = 702
    yield MemoryError("std::bad_alloc")  # as Thrust's sorts raise
    yield from (runtime.CUDARuntimeError(timeout), driver.CUDADriverError(timeout))
    yield from (nvrtc.NVRTCError(6), gpumatch.VerificationError("a pair is too long"))


def test_after_any_fault_auto_finishes_on_the_cpu_and_cupy_raises(cupy, monkeypatch):
    from gpumatch._gpu.backend import GpuBackend

    monkeypatch.setattr(execute, "GPU_THRESHOLD", 0)
    for fault in faults():
        monkeypatch.setattr(GpuBackend, "tally", mock.Mock(side_effect=fault))
        with pytest.warns(RuntimeWarning, match="finishing on the CPU"):
            m = gpumatch.bottleneck_matching(cupy.asarray(A[:20]), B[:20])
        assert (m.distance, type(m.a_index)) == (brute_distance(A[:20], B[:20]), cupy.ndarray)
        with pytest.raises(type(fault)):
            gpumatch.bottleneck_matching(A[:20], B[:20], backend="cupy")


@pytest.mark.parametrize("method", METHODS)
def test_work_that_a_launch_has_no_budget_for_goes_on_in_the_next(monkeypatch, schedule, method):
    from gpumatch._gpu import launch

    monkeypatch.setattr(launch, "BUDGET", 7)
    a, b = workloads.synthetic(("uniform2", "shifted", "clusters")[schedule], 60)
    options = {"method": method, "backend": "cupy"}
    assert gpumatch.bottleneck_distance(a, b, memory_limit=0, **options) == brute_distance(a, b)
    graph = cdist(a, b) < 0.4
    assert len(gpumatch.maximum_matching(graph, **options).row_index) == matching_size(graph)


def test_a_matrix_is_filled_on_the_callers_stream(cupy, monkeypatch):
    from gpumatch._gpu.backend import GpuBackend

    real, streams = GpuBackend.__init__, []

    def spy(*given):
        streams.append(cupy.cuda.get_current_stream().ptr)
        real(*given)

    monkeypatch.setattr(GpuBackend, "__init__", spy)
    with cupy.cuda.Stream() as stream:
        gpumatch.pairwise_distances(
            [cupy.asarray(A[:9]), B[:9], B[:5]], kind="points", backend="cupy"
        )
    assert streams == [stream.ptr] * 3


def test_the_environment_says_what_auto_means(monkeypatch):
    monkeypatch.setenv("GPUMATCH_BACKEND", "cupy")
    assert gpumatch.bottleneck_matching(A[:9], B[:9]).stats.backend == "cupy"
    assert gpumatch.bottleneck_matching(A, B, backend="numpy").stats.backend == "numpy"
    monkeypatch.setattr(execute, "GPU_THRESHOLD", 0)
    monkeypatch.setenv("GPUMATCH_BACKEND", "numpy")
    assert gpumatch.bottleneck_matching(A, B, method="push-relabel").stats.backend == "numpy"
    monkeypatch.setenv("GPUMATCH_BACKEND", "cuda")
    with pytest.raises(ValueError, match="GPUMATCH_BACKEND"):
        gpumatch.bottleneck_matching(A, B)


def test_bench_runs_both_back_ends(capsys):
    from gpumatch._cli.main import main

    assert main(["bench", "--smallest", "10", "--largest", "40", "--json"]) == 0
    runs = json.loads(capsys.readouterr().out)["runs"]
    assert [run["backend"] for run in runs if run["verified"]] == ["numpy", "cupy"] * 6


def test_info_names_the_device(capsys):
    from gpumatch._cli.main import main

    assert main(["info"]) == 0
    assert "sm_" in capsys.readouterr().out


@pytest.mark.parametrize("eps", [0, 0.3])
def test_the_compact_network(schedule, eps):
    options = {"eps": eps, "method": "compact-network", "backend": "cupy"}
    m = gpumatch.bottleneck_matching(A, B, **options)
    assert m.lower_bound <= brute_distance(A, B) <= m.distance <= (1 + eps) * m.lower_bound
    with pytest.raises(gpumatch.NetworkTooLargeError, match="would fit"):
        gpumatch.bottleneck_matching(A, B + 1, **options | {"eps": 0}, memory_limit=1e5)


@pytest.mark.parametrize("kind", ["points", "diagrams"])
def test_items_on_the_device_stay_there_and_are_prepared_once(cupy, emulator, monkeypatch, kind):
    from gpumatch._problems.solvers import SOLVERS

    case = "the longest pair", "points" if kind == "points" else "bars", "whole points"
    real = SOLVERS[case]
    items = np.random.default_rng(0).random((4, 300, 2)).cumsum(axis=2)
    expected, prepared = gpumatch.pairwise_distances(items, kind=kind), []
    spy = real._replace(prepare=lambda *x: prepared.append(x[0].name) or real.prepare(*x))
    monkeypatch.setitem(SOLVERS, case, spy)
    given, before = list(map(cupy.asarray, items)), emulator.counters()
    assert np.array_equal(gpumatch.pairwise_distances(given, kind=kind, backend="cupy"), expected)
    assert prepared == ["cupy"] * 4
    if kind == "points":  # a diagram's pairs are merged on the host
        assert (emulator.counters() - before)["host_to_device_bytes"] < items.nbytes / 4


def test_a_card_without_independent_thread_scheduling_is_refused(cupy, monkeypatch):
    class Pascal(cupy.cuda.Device):
        compute_capability = "61"

    monkeypatch.setattr(cupy.cuda, "Device", Pascal)
    monkeypatch.setattr(execute, "GPU_THRESHOLD", 0)
    with pytest.raises(gpumatch.GpuUnavailableError, match=r"compute capability 6\.1"):
        gpumatch.bottleneck_matching(A, B, backend="cupy")
    m = gpumatch.bottleneck_matching(Interface(cupy.asarray(A)), B, method="push-relabel")
    assert m.stats.backend == "numpy"


def test_a_matrix_is_finished_on_the_cpu_after_a_lasting_fault(cupy, monkeypatch):
    from gpumatch._gpu.backend import GpuBackend

    items, real, solves = [A[:20], B[:20], A[20:50]], GpuBackend.__init__, []
    expected = gpumatch.pairwise_distances(items, kind="points")
    fault = cupy.cuda.runtime.CUDARuntimeError(700)

    def second_fails(*given):
        solves.append(real(*given))
        if len(solves) > 1:  # from now on, nothing on the device can be read
            monkeypatch.setattr(cupy.ndarray, "get", mock.Mock(side_effect=fault))
            raise fault

    monkeypatch.setattr(GpuBackend, "__init__", second_fails)
    monkeypatch.setattr(execute, "GPU_THRESHOLD", 0)
    with pytest.warns(RuntimeWarning, match="finishing on the CPU"):
        assert np.array_equal(gpumatch.pairwise_distances(items, kind="points"), expected)


def test_held_trees_are_evicted_and_belong_to_one_stream(cupy, monkeypatch):
    from gpumatch._dispatch import held

    monkeypatch.setattr(held.runtime, "device_memory", lambda: 2500 / held._SHARE)
    owners = object(), object(), object()
    for owner in owners[:2]:
        held.keep(owner, (cupy.empty(1000, bool), None))
    with cupy.cuda.Stream():
        assert held.find(owners[0]) is None
    assert held.find(owners[0]) is not None
    held.keep(owners[2], (cupy.empty(1000, bool), None))
    assert [held.find(owner) is not None for owner in owners] == [True, False, True]
    held.forget()
    items = [A[:60], B[:60], A[60:90]]  # of which none fits
    found = gpumatch.pairwise_distances(items, kind="points", backend="cupy")
    assert np.array_equal(found, gpumatch.pairwise_distances(items, kind="points"))


@pytest.mark.parametrize("method", ["push-relabel", "lahn-raghvendra"])
@pytest.mark.parametrize(
    ("metric", "dimension"),
    [("cityblock", 2), ("cityblock", 3), ("chebyshev", 2), ("euclidean", 20), ("euclidean", 3)],
)
def test_frames_of_every_kind(metric, dimension, method, small_guesses, monkeypatch):
    from gpumatch._core.geometry import frame
    from gpumatch._gpu.trees import tree

    for module in (frame, tree):
        monkeypatch.setattr(module, "SMALLEST", 100)
    rng = np.random.default_rng(dimension)
    a, b = rng.integers(0, 9, (2, 130, 2)) * 0.1 @ rng.normal(size=(2, dimension))
    b += 9 * (metric != "euclidean")
    a[3], b[7] = 1e20, 3e20
    for outliers in (0, 1):
        options = {"metric": metric, "method": method, "outliers": outliers}
        found = gpumatch.bottleneck_distance(a, b, backend="cupy", **options)
        assert found == least_threshold(cdist(a, b, metric), outliers)
    assert metric == "euclidean" or small_guesses["flat"]


@pytest.mark.parametrize("method", ["push-relabel", "lahn-raghvendra"])
def test_labels(cupy, method, any_size):
    for seed in (1, 2, 5):
        a, b, options, lengths = labelled(seed, 40)
        options |= {"backend": "cupy", "method": method}
        due, given = matching_size(lengths < FORBIDDEN), (cupy.asarray(a), cupy.asarray(b))
        m = gpumatch.bottleneck_matching(*given, **options)
        m.verify(*given)
        assert m.distance == least_threshold(lengths, min(lengths.shape) - due)
        assert isinstance(m.witness.index, cupy.ndarray)
        assert len(gpumatch.match_within(a, b, m.distance, **options).a_index) == due


def test_a_batch_on_a_device(cupy):
    a, b = np.random.default_rng(0).random((2, 3, 5, 2))
    expected = gpumatch.wasserstein_distance(a, b).tolist()
    assert (
        gpumatch.wasserstein_distance(cupy.asarray(a), list(map(cupy.asarray, b))).tolist()
        == expected
    )


def test_the_manuals_examples():
    page = Path(__file__).resolve().parents[2] / "docs/gpu.md"
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert outcome.attempted > 0
    assert outcome.failed == 0

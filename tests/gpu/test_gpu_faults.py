"""A faulty GPU gives the right answer or an error, and never a wrong number or a hang."""

import contextlib
import itertools
import threading
from unittest import mock

import numpy as np
import pytest
from judges import brute_distance, least_sum
from scipy.spatial.distance import cdist

import gpumatch
from bench.workloads import synthetic, vectors
from gpumatch._core.layout import Plan
from gpumatch._dispatch import execute
from gpumatch._sums import dense

pytestmark = pytest.mark.gpu
A, B = synthetic("uniform2", 60)


@pytest.fixture
def launches(monkeypatch):
    """Lets a test put a function in place of a kernel's launch. Endless launches fail the test."""
    from gpumatch._gpu import launch

    real, count, faults = launch._kernel, itertools.count(), {}

    def kernel(name):
        def call(*arguments):
            if next(count) > 30_000:
                pytest.fail("the call does not end")
            faults.get(name, real(name))(*arguments)

        call.kernel = real(name).kernel
        return call

    monkeypatch.setattr(launch, "_kernel", kernel)
    return faults


@pytest.mark.parametrize(
    "name",
    [
        "edges/tree_edges.search",
        "edges/tree_edges.push_along",
        "edges/search.start_search",
        "proof.count_reached",
    ],
)
@pytest.mark.parametrize("options", [{}, {"method": "lahn-raghvendra"}, {"capacity": 2}])
def test_a_kernel_that_does_nothing(emulator, launches, monkeypatch, name, options):
    expected = gpumatch.bottleneck_distance(A, B, **options)
    launches[name] = lambda *_: None
    monkeypatch.setattr(execute, "GPU_THRESHOLD", 0)
    with contextlib.suppress(RuntimeError, gpumatch.VerificationError):
        assert gpumatch.bottleneck_distance(A, B, backend="cupy", **options) == expected
    if not options:
        with pytest.warns(RuntimeWarning, match="finishing on the CPU"):
            assert gpumatch.bottleneck_distance(A, B, method="push-relabel") == expected


def test_teams_that_never_get_further(launches, monkeypatch):
    from gpumatch._gpu import launch

    monkeypatch.setattr(launch, "BUDGET", 0)
    with pytest.raises(RuntimeError, match="makes no progress"):
        gpumatch.bottleneck_distance(A, B, backend="cupy")


def test_a_probe_that_keeps_pairs_beyond_its_radius(launches, monkeypatch):
    from gpumatch._gpu.backend import GpuBackend

    monkeypatch.setattr(GpuBackend, "tally", lambda *_: (0, 5.0))
    with pytest.raises(RuntimeError, match="makes no progress"):
        gpumatch.bottleneck_distance(A, B, backend="cupy")


def test_copies_that_are_never_filled(launches, monkeypatch):
    from gpumatch._engines.copies import Copies

    def match_all_but_one(engine, low, high, flow):
        next(calls)
        plan = Plan(np.arange(59) % 10, np.arange(59), np.ones(59, int))
        vars(flow).update(vars(engine._problem.flow(plan)))
        return lambda side: np.ones(len(A), bool)

    calls = iter(range(1000))
    monkeypatch.setattr(Copies, "_match", match_all_but_one)
    with pytest.raises(RuntimeError, match="makes no progress"):
        gpumatch.bottleneck_distance(A, B[:10], capacity=1000, backend="cupy")


def test_a_scan_that_lists_the_same_edge_for_ever(launches, scans, monkeypatch):
    from gpumatch._gpu.products.blocks import GpuProducts

    real = GpuProducts._scan_pairs

    def scan(products, chosen, test, quota):
        bounds = real(products, chosen, test, quota)[1]
        return [np.zeros((int(quota > 0), 2), np.int32)], bounds

    monkeypatch.setattr(GpuProducts, "_scan_pairs", scan)
    with pytest.raises(RuntimeError, match="makes no progress"):
        gpumatch.bottleneck_distance(*vectors("gaussian", 60, 16), backend="cupy")


PRODUCT_FAULTS = {
    "zero": lambda x: 0 * x,
    "high": lambda x: x + 3 * abs(x).max(),
    "low": lambda x: x - abs(x).max(),
    "nan": lambda x: x * np.nan,
    "infinite": lambda x: x - np.inf,
    "reversed": lambda x: x[::-1].copy(),
}


@pytest.fixture
def spoil_products(emulator, monkeypatch):
    """Changes the result of each of cuBLAS's products that is not the test of its rounding."""
    from cupy_on_cpu import cublas

    real = cublas.gemmEx

    def spoil(change):
        def spoilt(*given):
            real(*given)
            out = cublas._matrix(*given[-5:-2], *given[3:5], cublas.CUBLAS_OP_N)
            with np.errstate(all="ignore"):
                out[...] = out if out.shape == (128, 128) else change(out)

        monkeypatch.setattr(cublas, "gemmEx", spoilt)

    return spoil


@pytest.mark.parametrize("fault", PRODUCT_FAULTS)
def test_wrong_products(launches, scans, spoil_products, monkeypatch, fault):
    a, b = vectors("gaussian", 60, 16)
    spoil_products(PRODUCT_FAULTS[fault])
    with contextlib.suppress(RuntimeError, gpumatch.VerificationError):
        assert gpumatch.bottleneck_distance(a, b, backend="cupy") == brute_distance(a, b)
    assert scans
    monkeypatch.setattr(dense, "SMALL_MATRIX", 0)
    with pytest.raises(RuntimeError, match="product from the GPU is wrong"):
        gpumatch.least_sum_matching(a, b, backend="cupy")


def test_factors_in_half_precision_are_noticed(emulator, launches, scans, monkeypatch):
    """Far from the origin, the scaled coordinates underflow in FP16."""
    from cupy_on_cpu import cublas

    real = cublas._matrix

    def halved(address, kind, *rest):
        values = real(address, kind, *rest)
        if values.dtype == np.float32 and next(operands) < 2:
            return values.astype(np.float16).astype(np.float32)
        return values

    def product(*given):
        nonlocal operands
        operands = itertools.count()
        gemm(*given)

    gemm, operands = cublas.gemmEx, None
    monkeypatch.setattr(cublas, "gemmEx", product)
    monkeypatch.setattr(cublas, "_matrix", lambda *x: halved(*x) if not x[-1] else real(*x))
    a, b = (x + 1e7 for x in vectors("gaussian", 60, 16))
    assert gpumatch.bottleneck_distance(a, b, backend="cupy") == brute_distance(a, b)
    assert set(scans) == {"float64"}


@pytest.mark.parametrize(("tf32", "precision"), [(False, "float32"), (True, "float64")])
def test_only_the_real_rounding_is_allowed_for(emulator, scans, tf32, precision):
    a, noise = vectors("gaussian", 60, 16)
    b = a + 0.2 * noise
    emulator.configure(tf32=tf32)
    try:
        assert gpumatch.bottleneck_distance(a, b, backend="cupy") == brute_distance(a, b)
    finally:
        emulator.configure()
    assert set(scans) == {precision}


def test_a_least_sum_makes_its_products_in_one_thread(cupy, monkeypatch):
    from gpumatch._core.threads import run

    real, threads = cupy.ascontiguousarray, set()
    monkeypatch.setattr(run, "_WORTH_A_THREAD", 1)
    monkeypatch.setattr(
        cupy, "ascontiguousarray", lambda x: threads.add(threading.get_ident()) or real(x)
    )
    a, b = vectors("gaussian", 700, 16)
    found = gpumatch.least_sum_matching(a, b, backend="cupy", workers=4)
    assert found.total == pytest.approx(least_sum(cdist(a, b), 2)[1], rel=1e-8)
    assert len(threads) == 1


@pytest.mark.parametrize(
    "solver",
    [gpumatch.bottleneck_matching, gpumatch.least_sum_matching, gpumatch.least_sum_transport],
)
def test_a_call_keeps_the_callers_stream_and_device(cupy, solver):
    stream, device = cupy.cuda.Stream(non_blocking=True), cupy.cuda.runtime.getDevice()
    stream.use()
    try:
        solver(*map(cupy.asarray, vectors("gaussian", 20, 16)), backend="cupy")
        assert (cupy.cuda.get_current_stream(), cupy.cuda.runtime.getDevice()) == (stream, device)
    finally:
        cupy.cuda.Stream.null.use()


def test_dlpack_is_never_asked_for_a_per_thread_stream(cupy):
    """PyTorch refuses one."""
    points = cupy.asarray(A)
    export = mock.Mock(side_effect=points.__dlpack__)
    tensor = type(
        "Tensor", (), {"__dlpack__": export, "__dlpack_device__": points.__dlpack_device__}
    )
    with cupy.cuda.Stream.ptds:
        assert gpumatch.bottleneck_distance(tensor(), B) == brute_distance(A, B)
    assert {call.kwargs["stream"] for call in export.call_args_list} == {1}

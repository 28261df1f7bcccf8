import collections
import functools
import os

import pytest


@functools.cache
def gpu_obstacle():
    from gpumatch._gpu.runtime import obstacle

    return obstacle()


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu") and gpu_obstacle():
        pytest.skip(f"no GPU: {gpu_obstacle().partition(';')[0]}")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """With GPUMATCH_NO_SKIPS set, as in CI, a GPU test may skip only for want of public data."""
    report = yield
    strict = item.get_closest_marker("gpu") and os.environ.get("GPUMATCH_NO_SKIPS")
    if strict and report.skipped and "../shared" not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr}"
    return report


@pytest.fixture
def small_guesses(monkeypatch):
    """Switches on at a few points what is meant for many thousands, and counts its uses."""
    from gpumatch._core.geometry import frame
    from gpumatch._search import bands, coarse, travel

    uses = collections.Counter()

    def count(module, function, name):
        real = getattr(module, function)
        monkeypatch.setattr(module, function, lambda *x: uses.update([name]) or real(*x))

    for module, name, value in [
        (coarse, "_SMALLEST", 20),
        (coarse, "_in_one_call", lambda _: None),
        (bands, "SMALLEST", 10),
        (bands, "_LEAST_UNMATCHED", 1),
        (bands, "_DEPTH", 1),
        (travel, "SMALLEST", 32),
    ]:
        monkeypatch.setattr(module, name, value)
    count(bands, "search", "bands")
    count(frame, "axes_along", "thin")
    count(frame, "_stretch", "flat")
    return uses


@pytest.fixture
def cupy():
    import cupy

    return cupy


@pytest.fixture
def emulator():
    """Skips on hardware, for the tests that need the emulator's counters."""
    return pytest.importorskip("cupy_on_cpu")


@pytest.fixture(params=[0, 1, 2])
def schedule(request):
    """A seed, which under the emulator also orders the threads. Hardware needs no help."""
    try:
        import cupy_on_cpu
    except ImportError:
        yield request.param
        return
    cupy_on_cpu.configure(seed=request.param, interleave=request.param != 2)
    yield request.param
    cupy_on_cpu.configure()

import collections
import functools
import gc
import math
import os
from pathlib import Path

import pytest
from own_warnings import OwnWarning


@functools.cache
def gpu_obstacle():
    from gpumatch._gpu.runtime import obstacle

    return obstacle()


def pytest_ignore_collect(collection_path, config):
    """`-m gpu` reads only tests/gpu, since the other folders import optional packages."""
    words, tests = config.option.markexpr.split(), Path(__file__).parent
    only_gpu = words[:1] == ["gpu"] and "or" not in words
    if only_gpu and collection_path.parent == tests and collection_path.name != "gpu":
        return True
    return None


def pytest_addoption(parser):
    about = "run only every Nth case of each test, beginning with its first"
    parser.addoption("--every", type=int, default=1, metavar="N", help=about)


def pytest_collection_modifyitems(config, items):
    seen, kept, dropped = collections.Counter(), [], []
    for item in items:
        test = item.nodeid.partition("[")[0]
        (dropped if seen[test] % config.getoption("every") else kept).append(item)
        seen[test] += 1
    config.hook.pytest_deselected(items=dropped)
    items[:] = kept


def pytest_collection_finish():
    """Keep the garbage collector from walking through all the imported packages again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_itemcollected(item):
    if item.get_closest_marker("gpu") and item.path.parent.name != "gpu":
        raise pytest.UsageError(f"{item.nodeid} needs a GPU, so it belongs in tests/gpu")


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


@pytest.fixture(autouse=True)
def marked_warnings(monkeypatch):
    from gpumatch._core.warn import warn

    monkeypatch.setattr(warn, "__defaults__", (OwnWarning,))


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
def scans(monkeypatch):
    """Forces products, in tiny blocks and samples, and lists the precision of each scan."""
    from gpumatch._cpu.edges import sampled_edges
    from gpumatch._cpu.products import blocks, scans
    from gpumatch._cpu.trees import bounds
    from gpumatch._search import coarse

    for module, name, value in [
        (scans, "_LEAST_SHARE", 0),
        (scans, "_OUTERMOST", 2),
        (blocks, "_BLOCK", 32),
        (coarse, "_SMALLEST", 4),
        (sampled_edges, "_MOST_SCANS", 0.1),
        (bounds, "_FEW", 4),
    ]:
        monkeypatch.setattr(module, name, value)
    real, made = scans.Products._scan, []

    def scan(self, *arguments):
        made.append(self._centred["a"].dtype.name)
        return real(self, *arguments)

    monkeypatch.setattr(scans.Products, "_scan", scan)
    return made


@pytest.fixture(params=["together", "alone"])
def any_size(request, monkeypatch):
    """Labels are solved together, or each alone as large ones are."""
    from gpumatch._problems import labels

    monkeypatch.setattr(labels, "_LARGE", 1 if request.param == "alone" else 10**9)


@pytest.fixture
def one_call_up_to(monkeypatch):
    """Sets the most pairs of a transport that is solved in one compiled call."""
    from gpumatch._problems.sums import small

    real = small.small_totals

    def set_limit(most):
        def limited(norm, power, eps, a, b, *rest):
            totals, plans = real(norm, power, eps, a, b, *rest)
            n, m = (x.spans[:, 1] - x.spans[:, 0] for x in (a, b))
            totals[n * m > most] = math.nan
            return totals, plans

        monkeypatch.setattr(small, "small_totals", limited)

    return set_limit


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
    """A seed, which under the emulator also orders the threads. Hardware needs no help.

    There, the second schedule has weak memory, and the third runs the blocks one by one.
    """
    try:
        import cupy_on_cpu
    except ImportError:
        yield request.param
        return
    seed = request.param
    cupy_on_cpu.configure(seed=seed, weak_memory=seed == 1, interleave=seed != 2)
    yield seed
    cupy_on_cpu.configure()

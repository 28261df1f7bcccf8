import multiprocessing
import os
import subprocess
import sys
import textwrap
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import gpumatch
from gpumatch._core.geometry.metric import closed_ball
from gpumatch._core.threads.run import Abandoned, Run
from gpumatch._core.warn import silenced
from gpumatch._cpu.trees.subsets import SUBTREE, new_stack, subset, subtrees, take_near
from gpumatch._cpu.trees.tree import build_trees

PAIRS = np.random.default_rng(0).random((4, 2, 25_000, 2))


def python(script):
    return subprocess.run(
        [sys.executable, "-c", textwrap.dedent(script)], capture_output=True, text=True, check=True
    ).stdout


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("start", ["threads", *multiprocessing.get_all_start_methods()[:2]])
def test_concurrent_calls(start):
    expected = [gpumatch.bottleneck_distance(a, b) for a, b in PAIRS]
    pool = (
        ThreadPoolExecutor(4)
        if start == "threads"
        else ProcessPoolExecutor(2, multiprocessing.get_context(start))
    )
    with pool:
        assert list(pool.map(gpumatch.bottleneck_distance, PAIRS[:, 0], PAIRS[:, 1])) == expected


def test_progress_shows_bounds_and_unmatched_points(capsys):
    distance = gpumatch.bottleneck_distance(*PAIRS[0], progress=True)
    output = capsys.readouterr()
    assert f"{distance:.6g} <= distance <= {distance:.6g}, 0 unmatched" in output.err
    assert not output.out
    gpumatch.bottleneck_distance(*PAIRS[0])
    assert not capsys.readouterr().err


def test_progress_is_in_the_callers_unit(capsys):
    times = np.array([0, 500], "M8[ms]"), np.array([250, 750], "M8[ms]")
    engine = {"method": "push-relabel", "progress": True}
    gpumatch.bottleneck_distance([[0, 0]], [[90, 0]], metric="great-circle", **engine)
    assert "90 <= distance <= 90," in capsys.readouterr().err
    gpumatch.bottleneck_distance(*times, **engine)
    assert "0.25 <= distance <= 0.25," in capsys.readouterr().err
    a, b = PAIRS[0, :, :900] * 1e100
    total = gpumatch.least_sum_matching(a, b, progress=True).total
    assert f"<= total <= {total:.6g}," in capsys.readouterr().err


def test_halted_kernels_do_no_more_work():
    run = Run()
    (a, _), (b, _) = build_trees(list(PAIRS[0]), run)
    ball, everything = closed_ball(2, 1.0), np.ones(len(a.points), bool)

    def found():
        unseen, scratch = subset(b, everything), (np.empty(SUBTREE, np.int32), new_stack())
        sets = a, subset(a, everything), b, unseen
        return take_near(ball, *sets, subtrees(b).first, *scratch, run.halt)[0]

    assert found() == SUBTREE
    run.halt[0] = 1
    assert found() == 0
    with pytest.raises(Abandoned):
        run.map(abs, [1], 1)


def test_warnings_are_silenced_in_one_thread_alone():
    def others():
        warnings.warn("heard", stacklevel=1)

    with pytest.warns(UserWarning, match="heard") as said:
        before = list(warnings.filters)
        with silenced(), ThreadPoolExecutor(1) as pool:
            warnings.warn("unheard", stacklevel=1)
            pool.submit(others).result()
        assert warnings.filters == before
    assert len(said) == 1


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_interrupt_abandons_the_work_and_leaves_the_library_usable():
    script = """
        import os, signal, threading, numpy, gpumatch
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
        from gpumatch._engines import push_relabel
        real, release, calls = push_relabel.maximise, threading.Event(), []
        def stuck(*given):  # as a long compiled loop is: deaf to signals
            calls.append(os.kill(os.getpid(), signal.SIGINT))
            release.wait(60)
            real(*given)
        push_relabel.maximise = stuck
        try:
            gpumatch.bottleneck_distance(*numpy.random.default_rng(0).random((2, 50000, 2)))
        except KeyboardInterrupt:
            workers = [t for t in threading.enumerate() if t.name == "gpumatch"]
            print(any(t.is_alive() for t in workers))
            release.set()
            [t.join() for t in workers]
        push_relabel.maximise = real
        print(len(calls), gpumatch.bottleneck_distance([0], [2]))
    """
    assert python(script).split() == ["True", "1", "2.0"]


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize(
    "call", ["least_sum_assignment", "linear_sum_assignment", "matrix_transport"]
)
def test_an_interrupt_halts_the_sum_of_a_matrix(call):
    script = f"""
        import os, signal, threading, numpy, gpumatch
        from gpumatch._core.threads.run import Abandoned
        from gpumatch._sums.costs.source import Market
        signal.signal(signal.SIGINT, signal.default_int_handler)
        release, ended, real = threading.Event(), threading.Event(), Market.search
        def stuck(*given):
            os.kill(os.getpid(), signal.SIGINT)
            release.wait(60)
            try:
                real(*given)
            except Abandoned:
                ended.set()
                raise
        Market.search = stuck
        try:
            gpumatch.{call}(numpy.outer(*[numpy.arange(1500.0)] * 2))
        except KeyboardInterrupt:
            release.set()
            print(ended.wait(60))
    """
    assert python(script).strip() == "True"


def test_cpu_work_imports_nothing_optional():
    script = """
        import sys, gpumatch
        gpumatch.bottleneck_matching([0, 1], [2, 3]).verify([0, 1], [2, 3])
        print({"cupy", "matplotlib", "dask", "tqdm"} & set(sys.modules))
    """
    assert python(script).strip() == "set()"


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("sys.modules['cupy'] = None", "CuPy is not installed; install gpumatch with its extra"),
        ("cuda.runtime.getDeviceCount = broken", "no NVIDIA driver or GPU was found"),
        ("cuda.nvrtc.getVersion = broken", "NVRTC, which compiles the kernels, is missing"),
    ],
)
def test_missing_gpu_is_explained_and_auto_takes_the_cpu(fault, message):
    script = f"""
        import sys, gpumatch
        from types import SimpleNamespace as Space
        from gpumatch._dispatch import execute
        def broken(): raise RuntimeError("absent")
        cuda = Space(runtime=Space(getDeviceCount=lambda: 1), nvrtc=Space(getVersion=tuple))
        sys.modules["cupy"] = Space(__version__="14.2.0", cuda=cuda)
        {fault}
        execute.GPU_THRESHOLD = 0
        print(gpumatch.bottleneck_matching([0], [1], method="push-relabel").stats.backend)
        try:
            gpumatch.bottleneck_matching([0], [1], backend="cupy")
        except gpumatch.GpuUnavailableError as error:
            print(error)
    """
    backend, error = python(script).splitlines()
    assert backend == "numpy"
    assert message in error


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("call", ["least_sum_matching", "bottleneck_matching"])
def test_an_interrupt_halts_verify(call):
    script = f"""
        import os, signal, threading, numpy, gpumatch
        from gpumatch._core.threads.run import Abandoned
        from gpumatch._proof import duals, nearness, scans
        signal.signal(signal.SIGINT, signal.default_int_handler)
        a, b = numpy.random.default_rng(0).random((2, 300, 100))
        result, real = gpumatch.{call}(a, b), duals.current_run
        release, ended = threading.Event(), threading.Event()
        def stuck():
            os.kill(os.getpid(), signal.SIGINT)
            release.wait(60)
            try:
                real().check()
            except Abandoned:
                ended.set()
                raise
        duals.current_run = nearness.current_run = scans.current_run = stuck
        try:
            result.verify(a, b)
        except KeyboardInterrupt:
            release.set()
            print(ended.wait(60))
    """
    assert python(script).strip() == "True"


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
def test_a_fork_during_matrix_products():
    script = """
        import faulthandler, os, signal, threading, numpy, threadpoolctl, gpumatch
        faulthandler.dump_traceback_later(300, exit=True)
        a, b = numpy.random.default_rng(0).normal(size=(2, 2500, 128))
        expected, done = gpumatch.bottleneck_distance(a, b), threading.Event()
        limits = threadpoolctl.threadpool_info()
        def solve():
            while not done.is_set():
                assert gpumatch.bottleneck_distance(a, b) == expected
        (thread := threading.Thread(target=solve)).start()
        for _ in range(10):
            if not (child := os.fork()):
                signal.alarm(120)  # A child that hangs must not keep the test waiting.
                same = threadpoolctl.threadpool_info() == limits
                os._exit(not (same and gpumatch.bottleneck_distance(a, b) == expected))
            print(os.waitpid(child, 0)[1], end="")
        done.set()
        thread.join()
    """
    assert python(script) == "0" * 10


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
def test_a_fork_while_another_thread_lists_edges():
    """The thread is stopped inside a lazy property, where Python 3.11's own would hold a lock."""
    script = """
        import os, signal, threading, gpumatch
        from gpumatch._cpu.edges.listed_edges import ListedResidual
        graph = [[1, 1, 0], [1, 0, 0], [1, 0, 0]]
        gpumatch.maximum_matching(graph)
        lazy, inside, leave = vars(ListedResidual)["_from_a"], threading.Event(), threading.Event()
        name = "func" if hasattr(lazy, "func") else "_compute"
        real = getattr(lazy, name)
        def _from_a(self):
            if not inside.is_set():
                inside.set()
                leave.wait()
            return real(self)
        setattr(lazy, name, _from_a)
        threading.Thread(target=gpumatch.maximum_matching, args=[graph], daemon=True).start()
        assert inside.wait(60)
        if not (child := os.fork()):
            signal.alarm(30)
            os._exit(len(gpumatch.maximum_matching(graph).row_index) != 2)
        leave.set()
        print(os.waitpid(child, 0)[1], end="")
    """
    assert python(script) == "0"


def test_products_use_one_thread_of_blas_and_put_the_limit_back(monkeypatch):
    from threadpoolctl import threadpool_info

    def limits():
        return {x["num_threads"] for x in threadpool_info() if "numpy" in x["filepath"]}

    a, b = np.random.default_rng(0).normal(size=(2, 2500, 128))
    real, seen = np.matmul, set()
    before = limits()
    monkeypatch.setattr(np, "matmul", lambda *x, **y: seen.update(limits()) or real(*x, **y))
    found = [gpumatch.bottleneck_matching(a, b, workers=workers) for workers in (1, 3)]
    found[0].verify(a, b)
    assert (seen, limits()) == ({1} if before else set(), before)
    assert np.array_equal(found[0].b_index, found[1].b_index)

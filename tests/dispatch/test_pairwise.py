import functools
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from judges import brute_diagram_distance, brute_distance, random_diagram

import gpumatch
from gpumatch._dispatch.blocks import Item
from gpumatch._problems.solvers import SOLVERS

RNG = np.random.default_rng(0)
SETS = [RNG.random((size, 2)) for size in RNG.integers(1, 30, 25)]
of_points = functools.partial(gpumatch.pairwise_distances, kind="points")


@pytest.fixture(scope="module")
def expected():
    return np.array([[brute_distance(a, b) for b in SETS] for a in SETS])


@pytest.mark.parametrize("method", ["auto", "push-relabel"])
def test_square_and_rectangular(expected, method):
    assert np.array_equal(of_points(SETS, method=method), expected)
    assert np.array_equal(of_points(iter(SETS[:3]), SETS[5:]), expected[:3, 5:])
    assert of_points([]).shape == (0, 0)
    assert of_points(SETS, []).shape == (25, 0)
    assert of_points(SETS[1:2]).tolist() == [[0]]


@pytest.mark.parametrize("method", ["auto", "push-relabel"])
def test_diagrams(method):
    diagrams = [random_diagram(seed, 0) for seed in range(9)] + [np.empty((0, 2))]
    wanted = [[brute_diagram_distance(a, b) for b in diagrams] for a in diagrams]
    assert gpumatch.pairwise_distances(diagrams, kind="diagrams", method=method).tolist() == wanted


def test_scikit_learn_takes_the_matrix():
    cluster = pytest.importorskip("sklearn.cluster")
    matrix = of_points([points + 5 * (k % 2) for k, points in enumerate(SETS[1:9])])
    labels = cluster.DBSCAN(2, min_samples=2, metric="precomputed").fit_predict(matrix)
    assert labels.tolist() == [0, 1] * 4


def test_each_item_and_pair_is_done_once_and_pairs_travel_in_blocks(monkeypatch, capsys):
    calls = {"prepare": [], "solve": []}
    for name, log in calls.items():
        solver = SOLVERS[case := ("the longest pair", "points", "whole points")]
        real = getattr(solver, name)
        spy = {name: lambda *given, f=real, log=log: log.append(1) or f(*given)}
        monkeypatch.setitem(SOLVERS, case, solver._replace(**spy))
    sent = []

    class Counting(ThreadPoolExecutor):
        def submit(self, *task):
            sent.append(task)
            return super().submit(*task)

    with Counting(2) as executor:
        of_points(SETS[1:], executor=executor, progress=True, method="push-relabel")
        assert executor.submit(int).result() == 0  # it is left open
    assert (len(calls["prepare"]), len(calls["solve"])) == (24, 276)
    assert len(sent) < 276 / 5
    assert "276 of 276 pairs" in capsys.readouterr().err


def test_small_and_large_items_mix():
    sets = [RNG.random((size, 2)) for size in (3, 900, 40, 30_000, 1000, 8) * 3]
    expected = [
        [gpumatch.bottleneck_distance(a, b, method="push-relabel") for b in sets] for a in sets[:3]
    ]
    assert of_points(sets[:3], sets).tolist() == expected


def test_little_waits_in_an_executor():
    sets, waiting, peak = list(RNG.random((15, 2000, 2))), {}, []

    class Copying(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            packed, key = pickle.dumps(arguments), object()
            waiting[key] = len(packed)
            peak.append(sum(waiting.copy().values()))

            def work():
                return function(*pickle.loads(packed)), waiting.pop(key)

            return super().submit(lambda: work()[0])

    with Copying(2) as executor:
        matrix = of_points(sets, executor=executor)
    assert np.array_equal(matrix, of_points(sets))
    assert len(peak) == 105
    assert max(peak) <= 4 * sum(points.nbytes for points in sets)


def test_errors_name_the_item_or_the_pair():
    with pytest.raises(ValueError, match=r"row 0 of others\[1\]"):
        gpumatch.pairwise_distances([[0]], [[1], [np.nan]])
    with pytest.raises(ValueError, match=r"items\[1\] against others\[0\]: .*overflows"):
        gpumatch.pairwise_distances([[0], [1e308]], [[-1e308]])
    with pytest.raises(ValueError, match="metric"):
        gpumatch.pairwise_distances([], kind="diagrams", metric="euclidean")
    with pytest.raises(TypeError, match="executor"):
        gpumatch.pairwise_distances([], executor=4)


def test_dask_cluster_survives_a_lost_worker(expected, monkeypatch):
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(host="127.0.0.1", **settings) as cluster,
        cluster.get_client() as client,
    ):
        executor, victim = client.get_executor(), next(iter(cluster.workers.values()))
        futures, unfinished, sent, once = [], [], [], threading.Lock()
        submit, reduce = executor.submit, Item.__reduce__

        def kill_a_worker(_):
            if once.acquire(blocking=False):
                victim.process.process.kill()
                unfinished.append(sum(not future.done() for future in futures))

        def sabotaged(*task):
            before = len(sent)
            futures.append(submit(*task))
            # A block carries no item. Other threads resend those that the lost worker held.
            assert threading.get_ident() not in dict(sent[before:])
            futures[-1].add_done_callback(kill_a_worker)
            return futures[-1]

        def noted(item):
            sent.append((threading.get_ident(), item.name))
            return reduce(item)

        monkeypatch.setattr(Item, "__reduce__", noted)
        executor.submit = sabotaged
        assert np.array_equal(of_points(SETS, executor=executor), expected)
        assert unfinished[0] > 0
        assert len({name for _, name in sent}) == len(SETS)
        with pytest.raises(ValueError, match=r"items\[0\] against items\[1\]"):
            gpumatch.pairwise_distances([[1e308], [-1e308]], executor=client)


def test_dask_keeps_to_the_workers_that_it_is_given():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "processes": False, "dashboard_address": None}
    with distributed.LocalCluster(**settings) as cluster, cluster.get_client() as client:
        chosen, other = cluster.workers.values()
        executor = client.get_executor(workers=[chosen.address])
        matrix = gpumatch.pairwise_distances([[k] for k in range(6)], executor=executor)
        assert matrix[0].tolist() == list(range(6))
        assert chosen.state.executed_count > other.state.executed_count == 0


@pytest.mark.parametrize(
    ("items", "options", "cause"),
    [
        ([[0]], {"dimension": 1}, "dimension is for"),
        ([[0]], {"internal_p": 2}, "internal_p is for"),
        ([], {"kind": "diagrams", "outliers": 1}, "outliers is for"),
        (pd.DataFrame({"x": [1]}), {}, "one data frame"),
    ],
)
def test_arguments_that_do_not_fit_the_kind(items, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        gpumatch.pairwise_distances(items, **options)


def test_an_executor_that_fails_is_named_with_its_block():
    class Failing(ThreadPoolExecutor):
        def submit(self, *_):
            return super().submit(open, "")

    with Failing(1) as pool, pytest.raises(RuntimeError, match=r"items\[0\] against .*NotFound"):
        gpumatch.pairwise_distances([[0], [1]], executor=pool)

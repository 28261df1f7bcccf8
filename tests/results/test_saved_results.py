import dataclasses
from pathlib import Path

import numpy as np
import pytest

import gpumatch
from gpumatch._files.results.archive import FORMAT_VERSION

A, B = [[0, 4], [1, 9], [2, 3]], [[1, 5], [0, 7]]
GRAPH = [[1, 1], [0, 1], [0, 1]]
SINGLE = np.float32([0.3, 0.7])
FEW, CLASSES = [[1, np.inf], [2, np.inf]], [[1, np.inf], [np.inf, 2]]
GATED = np.minimum(FEW, 1e18)
TABLE = np.array([(0.5, 1, 2), (3.0, 2, 2)], [("x", float), ("n", int), ("k", int)])
CASES = {
    "points": (lambda: gpumatch.bottleneck_matching(A, B, metric="cityblock", eps=0.5), (A, B)),
    "within": (lambda: gpumatch.match_within(A, B, 2), (A, B)),
    "diagrams": (lambda: gpumatch.diagram_matching([*A, [0, np.inf]], B), ([*A, [0, np.inf]], B)),
    "graph": (lambda: gpumatch.maximum_matching(GRAPH), (GRAPH,)),
    "dimension": (lambda: gpumatch.diagram_matching([B, A], [A, B], dimension=1), ([B, A], [A, B])),
    "outliers": (lambda: gpumatch.bottleneck_matching(A, B, outliers=1), (A, B)),
    "capacity": (lambda: gpumatch.bottleneck_matching(A, B, capacity=[1, 2]), (A, B)),
    "globe": (lambda: gpumatch.bottleneck_matching(A, B, metric="great-circle"), (A, B)),
    "sum": (lambda: gpumatch.least_sum_matching(A, B, power=1), (A, B)),
    "transport": (lambda: gpumatch.bottleneck_transport(A, B, mass_b=[1, 3]), (A, B)),
    "assignment": (lambda: gpumatch.bottleneck_assignment(A, maximize=True), (A,)),
    "shortfall": (lambda: gpumatch.bottleneck_transport(A, B, mass_b=SINGLE), (A, B, None, SINGLE)),
    "penalty": (lambda: gpumatch.least_sum_matching(A, B, penalty=([1, 2, 3], 1.5)), (A, B)),
    "shared": (lambda: gpumatch.least_sum_matching(A, B, capacity=[1, 2]), (A, B)),
    "wasserstein": (lambda: gpumatch.diagram_matching(A, B, order=2), (A, B)),
    "labels": (lambda: gpumatch.least_sum_matching(A, B, labels=(list("xyx"), list("yx"))), (A, B)),
    "places": (lambda: gpumatch.match_within(A, B, 3, capacity=2), (A, B)),
    "behind": (lambda: gpumatch.bottleneck_transport(A, B, outliers=0.4), (A, B)),
    "masses": (lambda: gpumatch.least_sum_transport(A, B, mass_b=[1, 3]), (A, B)),
    "vacant": (lambda: gpumatch.least_sum_matching(A, B, capacity=2, penalty=3), (A, B)),
    "arcs": (lambda: gpumatch.least_sum_matching(A, B, metric="great-circle"), (A, B)),
    "depots": (lambda: gpumatch.bottleneck_assignment(A, capacity=[1, 2], outliers=1), (A,)),
    "entries": (lambda: gpumatch.least_sum_assignment(A, maximize=True, penalty=1), (A,)),
    "plan": (lambda: gpumatch.matrix_transport(A, mass_b=[1, 3]), (A,)),
    "partial": (lambda: gpumatch.least_sum_transport(A, B, outliers=0.25), (A, B)),
    "unbalanced": (lambda: gpumatch.least_sum_transport(A, B, penalty=([1, 2, 3], 1)), (A, B)),
    "unscaled": (lambda: gpumatch.least_sum_transport(A, B, normalize=False), (A, B)),
    "partial-plan": (lambda: gpumatch.matrix_transport(A, outliers=0.5, normalize=False), (A,)),
    "unbalanced-plan": (lambda: gpumatch.matrix_transport(A, penalty=1.5), (A,)),
    "fewer-pairs": (lambda: gpumatch.least_sum_matching(A, B, outliers=1), (A, B)),
    "fewer-entries": (lambda: gpumatch.least_sum_assignment(A, outliers=1), (A,)),
    "named-masses": (lambda: gpumatch.bottleneck_transport(TABLE, TABLE, mass_a="n"), (TABLE,) * 2),
    "gates": (lambda: gpumatch.least_sum_assignment(GATED), (GATED,)),
    "most-entries": (lambda: gpumatch.least_sum_assignment(FEW, penalty=np.inf), (FEW,)),
    "kept-back": (
        lambda: gpumatch.matrix_transport(CLASSES, mass_a=SINGLE, mass_b=[3, 7]),
        (CLASSES,),
    ),
    "two-labels": (lambda: gpumatch.match_within(TABLE, TABLE, 1, labels=["k", "n"]), (TABLE,) * 2),
}


def fields(result):
    return {name: repr(value) for name, value in vars(result).items()}


@pytest.mark.parametrize("name", CASES)
def test_a_result_prints_as_a_few_lines(name):
    lines = repr(result := CASES[name][0]()).splitlines()
    assert lines[0].startswith(type(result).__name__)
    assert [line.split()[0] for line in lines[-2:]] == ["proof", "method"]
    assert 4 <= len([line for line in lines if "stays" not in line]) <= 5


def test_what_a_large_result_prints():
    m = gpumatch.bottleneck_matching(np.arange(1000), np.arange(1000) + 0.25, outliers=1)
    assert str(m).splitlines()[:3] == [
        "BottleneckMatching(metric='euclidean', outliers=1)",
        "  distance 0.25 (exact)",
        f"  pairs    {len(m.a_index):,}",
    ]
    assert len(repr(m.witness)) < 80


@pytest.mark.parametrize("name", CASES)
def test_round_trip(tmp_path, name):
    result = CASES[name][0]()
    result.save(tmp_path / "r.npz")
    assert fields(gpumatch.load_result(tmp_path / "r.npz")) == fields(result)
    gpumatch.load_result(tmp_path / "r.npz").verify(*CASES[name][1])
    with np.load(tmp_path / "r.npz") as file:
        assert file["format_version"] == FORMAT_VERSION


@pytest.mark.parametrize("name", CASES)
def test_files_of_every_format_version_still_open(name):
    paths = list((Path(__file__).parents[1] / "data").glob(f"{name}-v*.npz"))
    assert paths
    for path in paths:
        result = gpumatch.load_result(path)
        result.verify(*CASES[name][1])
        assert type(result) is type(CASES[name][0]())
        assert result.stats.seconds


def test_newer_or_foreign_file_is_refused(tmp_path):
    path = tmp_path / "r.npz"
    for arrays, message in [
        ({"format_version": 99, "kind": "x"}, "newer gpumatch"),
        ({"points": A}, "not a gpumatch result"),
        ({"format_version": 1, "kind": "GraphMatching", "fields": "{}"}, "incomplete"),
    ]:
        np.savez(path, **arrays)
        with pytest.raises(ValueError, match=message):
            gpumatch.load_result(path)


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError(28, "No space left on device")])
def test_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch, failure):
    def fail(file, *_, **__):
        file.write(b"half")
        raise failure

    (tmp_path / "r.npz").write_bytes(b"old")
    monkeypatch.setattr(np.lib.format, "write_array", fail)
    with pytest.raises((KeyboardInterrupt, OSError)):
        CASES["points"][0]().save(tmp_path / "r.npz")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_only_a_file_of_version_2_may_have_summed_its_bound_roughly(tmp_path):
    a, b = np.random.default_rng(0).random((2, 2000, 2))
    result = gpumatch.least_sum_matching(a, b)
    rough = dataclasses.replace(result, lower_bound=result.lower_bound * (1 + 2.0**-39))
    rough.save(path := tmp_path / "r.npz")
    with pytest.raises(gpumatch.VerificationError, match="duals give less"):
        gpumatch.load_result(path).verify(a, b)
    np.savez(path, **dict(np.load(path)) | {"format_version": 2})
    gpumatch.load_result(path).verify(a, b)

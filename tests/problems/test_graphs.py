from dataclasses import replace

import numpy as np
import pytest
import scipy.io
from judges import METHODS, matching_size, reports, shared
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

import gpumatch

RANKS = {
    "luxembourg_osm": 113_563,
    "D6-6": 18_660,
    "a2nnsnsl": 80_016,
    "OPF_6000": 29_902,
    "fe_4elt2": 11_143,
    "PGPgiantcompo": 8_159,
    "bayer10": 13_436,
    "rajat01": 6_833,
}


def random_graph(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(0, 40, 2)
    return rng.random(shape) < rng.choice([0.03, 0.08, 0.3]), rng


def disk_graph(n, seed=0):
    a, b = np.random.default_rng(seed).random((2, n, 2))
    near = KDTree(a).sparse_distance_matrix(KDTree(b), 3.2 / n**0.5, output_type="coo_matrix")
    return sparse.csr_array(near)


def test_any_weights_and_either_method_agree_with_brute_force():
    for seed in range(300):
        dense, rng = random_graph(seed)
        graph = (sparse.csr_array, sparse.csc_array)[seed % 2](dense)
        weights = sparse.csr_array(rng.random(dense.shape) < rng.choice([0, 0.2, 0.6, 1]))
        for options in ({"weights": weights}, *({"method": method} for method in METHODS)):
            g = gpumatch.maximum_matching(graph, **options)
            assert len(set(g.row_index)) == len(set(g.col_index)) == matching_size(dense), seed
            assert dense[g.row_index, g.col_index].all()
            assert len(g.cover_rows) + len(g.cover_cols) == len(g.row_index)
            assert not np.delete(np.delete(dense, g.cover_rows, 0), g.cover_cols, 1).any()
            g.verify(graph)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia", "lil", "dok", "dense", "list"])
def test_drop_in_has_scipys_layout_for_every_format(form):
    dense = np.random.default_rng(5).random((9, 13)) < 0.15
    given = {"dense": dense, "list": dense.tolist()}.get(form)
    for kind in (sparse.coo_array, sparse.coo_matrix):
        graph = kind(dense).asformat(form) if given is None else given
        rows = gpumatch.maximum_bipartite_matching(graph)
        columns = gpumatch.maximum_bipartite_matching(graph, perm_type="column")
        assert (rows.shape, columns.shape, rows.dtype) == ((13,), (9,), np.int32)
        matched = np.flatnonzero(rows >= 0)
        assert len(matched) == matching_size(dense)
        assert dense[rows[matched], matched].all()
        assert np.array_equal(columns[rows[matched]], matched)


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (2, 3)])
def test_graph_with_no_edges(shape):
    graph = sparse.csr_array(shape)
    assert gpumatch.maximum_bipartite_matching(graph).tolist() == [-1] * shape[1]
    assert gpumatch.separator_weights(graph).shape == shape


@pytest.mark.parametrize("method", METHODS)
def test_stored_zeros_and_unsorted_repeated_int64_indices(method):
    graph = sparse.csr_array((3, 3))
    graph.data, graph.indices, graph.indptr = (
        np.zeros(6),
        np.array([2, 0, 2, 2, 1, 0]),
        np.array([0, 3, 4, 6]),
    )
    graph.indices.flags.writeable = False
    assert gpumatch.maximum_matching(graph, method=method).col_index.tolist() == [0, 2, 1]
    assert graph.indices.tolist() == [2, 0, 2, 2, 1, 0]


@pytest.mark.parametrize(
    ("form", "field", "place", "value"),
    [
        ("csr", "indices", 1, 4),
        ("csr", "indices", 0, -1),
        ("csc", "indices", 3, 2**31 - 1),
        ("csr", "indptr", 0, 1),
        ("csr", "indptr", 2, 0),
        ("csc", "indptr", 4, 99),
        ("coo", "row", 0, 7),
        ("coo", "col", 0, -2),
        ("bsr", "indices", 0, 50),
    ],
)
def test_malformed_index_array_is_refused(form, field, place, value):
    graph = sparse.coo_array(np.eye(4)).asformat(form)
    getattr(graph, field)[place] = value
    for function in (gpumatch.maximum_bipartite_matching, gpumatch.separator_weights):
        with pytest.raises(ValueError, match="graph is malformed"):
            function(graph)
    with pytest.raises(ValueError, match="weights is malformed"):
        gpumatch.maximum_matching(np.eye(4), weights=graph)


def test_bad_arguments():
    with pytest.raises(ValueError, match="perm_type"):
        gpumatch.maximum_bipartite_matching(np.eye(2), "diagonal")
    with pytest.raises(ValueError, match="weights has shape"):
        gpumatch.maximum_matching(np.eye(2), weights=np.eye(3))
    with pytest.raises(ValueError, match="no use"):
        gpumatch.maximum_matching(np.eye(2), weights=np.eye(2), method="push-relabel")
    with pytest.raises(ValueError, match="piece_size"):
        gpumatch.separator_weights(np.eye(2), piece_size=0)
    with pytest.raises(ValueError, match="matrix"):
        gpumatch.maximum_matching([1, 2])


def test_verify_rejects_tampering():
    graph = np.array([[1, 1, 0], [1, 0, 0], [1, 0, 0]])
    g = gpumatch.maximum_matching(graph)
    none = np.array([], int)
    for changes, message in [
        ({"col_index": g.col_index[::-1]}, "not an edge"),
        ({"col_index": np.array([0, 0])}, "repeats"),
        ({"row_index": g.row_index[:1], "col_index": g.col_index[:1]}, "size"),
        ({"cover_rows": np.array([0, 1]), "cover_cols": none}, "misses"),
    ]:
        with pytest.raises(gpumatch.VerificationError, match=message):
            replace(g, **changes).verify(graph)


@pytest.mark.parametrize("piece_size", [None, 1, 200])
@pytest.mark.parametrize("kind", ["disk", "expander", "star"])
def test_separator_pieces_are_small(kind, piece_size):
    n = 1500
    graph = disk_graph(n)
    if kind != "disk":
        rows, columns = np.random.default_rng(0).integers(n, size=(2, 8 * n))
        rows = rows if kind == "expander" else rows % 3
        graph = sparse.csr_array((np.ones(8 * n), (rows, columns)), (n, n))
    graph = graph.astype(bool).astype(int)
    weights = gpumatch.separator_weights(graph, piece_size=piece_size)
    light = graph - weights
    light.eliminate_zeros()
    assert light.min() >= 0
    _, piece = connected_components(sparse.bmat([[None, light], [light.T, None]]))
    r = piece_size or round((2 * n) ** (2 / 3))
    assert np.bincount(piece).max() <= r
    assert np.bincount(piece[:n], np.diff(light.indptr)).max() <= max(1, graph.nnz * r / (2 * n))
    gpumatch.maximum_matching(graph, weights=weights).verify(graph)


def test_separators_save_phases_over_hopcroft_karp():
    graph = disk_graph(20_000)
    cut = gpumatch.maximum_matching(graph, method="lahn-raghvendra")
    plain = gpumatch.maximum_matching(graph, weights=graph)
    assert plain.stats.augmenting_paths == len(plain.row_index) == len(cut.row_index)
    assert 2 * cut.stats.phases <= plain.stats.phases


@pytest.mark.parametrize("weight", [0, 1])
def test_one_very_long_path_needs_no_recursion(weight):
    n = 200_000
    graph = sparse.diags_array([np.ones(n), np.ones(n - 1)], offsets=[0, 1]).tocsr()[:, ::-1]
    assert len(gpumatch.maximum_matching(graph, weights=graph * weight).row_index) == n


@pytest.mark.parametrize("name", RANKS)
def test_public_matrices_get_their_rank(name):
    graph = sparse.csr_array(scipy.io.mmread(shared(f"data/graphs/{name}.mtx.gz")))
    rng = np.random.default_rng(0)
    for matrix in (
        graph,
        graph[rng.permutation(graph.shape[0])][:, rng.permutation(graph.shape[1])],
    ):
        for method in METHODS:
            g = gpumatch.maximum_matching(matrix, method=method)
            assert len(g.row_index) == RANKS[name]
            g.verify(matrix)


def test_cases_that_other_libraries_got_wrong():
    for case in reports("graph"):
        graph = sparse.csr_array((case["data"], case["indices"], case["indptr"]), case["shape"])
        graph.indices = graph.indices.astype(case.get("index_dtype", "int32"))
        assert (gpumatch.maximum_bipartite_matching(graph) >= 0).sum() == case["expected"]
        for options in ({"weights": graph}, *({"method": method} for method in METHODS)):
            g = gpumatch.maximum_matching(graph, **options)
            assert len(g.row_index) == case["expected"], case["id"]
            g.verify(graph)

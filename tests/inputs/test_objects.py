import collections
import datetime

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from own_warnings import no_warnings

import gpumatch
from gpumatch import bottleneck_distance, diagram_distance

pytestmark = no_warnings

XY = {"x": [0.5, 1.0, 4.0], "y": [2.0, 7.0, 9.0]}
YX = dict(reversed(XY.items()))


@pytest.mark.parametrize("first", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize("second", [pd.DataFrame, pl.DataFrame])
def test_frames_are_matched_by_name_everywhere(first, second):
    a, b = first(XY), second(YX)
    for result in (gpumatch.bottleneck_matching(a, b), gpumatch.diagram_matching(a, b)):
        assert result.distance == 0
        result.verify(a, b)
    within = gpumatch.match_within(a, b, 0)
    assert len(within.a_index) == 3
    within.verify(a, b)
    for kind in ("points", "diagrams"):
        assert not gpumatch.pairwise_distances([a, b], [b], kind=kind).any()


def test_frames_whose_names_disagree_are_refused():
    with pytest.raises(ValueError, match="compare x with y"):
        bottleneck_distance(pd.DataFrame(XY), pd.DataFrame({"y": [1.0], "w": [2.0]}))


def test_long_integers_stay_exact_or_say_digits():
    times = 2**60 + np.array([0, 10, 21])
    for dtype in ("Int64", "int64[pyarrow]", "int64"):
        a, b = (pd.DataFrame({"t": pd.array(times + k, dtype), "u": 0.5}) for k in (0, 3))
        assert bottleneck_distance(a, b) == bottleneck_distance(a["t"], b["t"]) == 3
    for a, b in [
        ([0, 2**60 + 1], [0, 1]),
        (times, [0.5]),
        ([2**70 + 1], [0]),
        ([[2**60 + 1, 0.5]], [[0, 0]]),
    ]:
        with pytest.raises(ValueError, match="digits"):
            bottleneck_distance(a, b)
    with pytest.raises(ValueError, match="digits"):
        diagram_distance([[0, 2**60 + 1]], [])
    assert bottleneck_distance([0, 2**60], [0, 0]) == 2**60  # which a double holds
    with pytest.raises((TypeError, ValueError), match="row 1"):
        bottleneck_distance(pd.DataFrame({"t": pd.array([1, None], "Int64")}), [1])


def test_a_structured_array_is_read_as_its_file_is(tmp_path):
    records = np.rec.fromarrays([["p", "q", "r"], [7, 8, 9], YX["y"], YX["x"]], names="name,id,y,x")
    np.save(tmp_path / "a.npy", records)
    assert bottleneck_distance(records, gpumatch.read_points(tmp_path / "a.npy")) == 0
    assert bottleneck_distance(records, pd.DataFrame(YX)) == 0


def test_tensors():
    torch = pytest.importorskip("torch")
    a = torch.tensor([[0.5, 1.0], [2.0, 8.0]], requires_grad=True)
    for b in (a + 1, (a + 1).bfloat16(), list(a + 1), (a + 1).detach().to_sparse()):
        assert gpumatch.bottleneck_matching(a, b, metric="cityblock").distance == 2
    assert gpumatch.diagram_matching(a, a.bfloat16()).distance == 0


def test_times_are_in_seconds_and_exact():
    start = np.datetime64("2024-03-01T00:00:00")
    a = start + np.array([100, 60_000, 86_400_100], "m8[ms]")
    b = (a + np.timedelta64(300, "ms")).astype("M8[ns]")
    utc = pd.Series(a).dt.tz_localize("UTC")
    zoned = pd.Series(b).dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    for other in (b, pd.Series(b), pl.Series(b), b.astype("M8[us]").tolist()):
        m = gpumatch.bottleneck_matching(a, other)
        assert m.distance == m.lower_bound == 0.3
        m.verify(a, other)
    for other in (zoned, list(zoned), pl.from_pandas(zoned), pa.array(zoned)):
        assert bottleneck_distance(utc, other) == 0.3
        with pytest.raises(ValueError, match="b have a zone, but those of a have none"):
            bottleneck_distance(a, other)
    with pytest.raises(gpumatch.VerificationError):
        m.verify(a, b + np.timedelta64(1, "ms"))
    for radius, pairs in [
        (np.timedelta64(300, "ms"), 3),
        (datetime.timedelta(milliseconds=300), 3),
        (0.3, 3),
        (pd.Timedelta(299_999_999), 0),
    ]:
        within = gpumatch.match_within(a, b, radius)
        assert (len(within.a_index), round(within.radius, 6)) == (pairs, 0.3)
        within.verify(a, b)
    assert gpumatch.pairwise_distances([a, b])[0, 1] == 0.3
    assert (
        bottleneck_distance(np.array(["3000-01"], "M8[M]"), np.array(["3000-01-02"], "M8[D]"))
        == 86400
    )
    assert bottleneck_distance(a - start, b - start) == 0.3
    assert bottleneck_distance(
        pd.DataFrame({"t": a[:1], "u": 0.4}), pd.DataFrame({"u": 0, "t": b[:1]})
    ) == pytest.approx(0.5)


def test_times_that_cannot_be_compared():
    times = np.array(["2024-01-01", "NaT"], "M8[s]")
    with pytest.raises(ValueError, match="row 1 of a"):
        bottleneck_distance(times, times[:1])
    with pytest.raises(TypeError, match="datetime64"):
        bottleneck_distance(times[:1], [5])
    with pytest.raises(TypeError, match="duration"):
        gpumatch.match_within([0], [1], np.timedelta64(1, "s"))


def test_objects_that_numpy_would_misread():
    grid = nx.grid_2d_graph(10, 10)
    for call in (
        gpumatch.maximum_matching,
        gpumatch.separator_weights,
        lambda g: bottleneck_distance(g, g),
    ):
        with pytest.raises(TypeError, match="biadjacency_matrix"):
            call(grid)
    top = [node for node in grid if sum(node) % 2]
    assert (
        len(gpumatch.maximum_matching(nx.bipartite.biadjacency_matrix(grid, top)).row_index) == 50
    )
    with pytest.raises(TypeError, match="mapping"):
        bottleneck_distance(collections.UserDict({0: 5.5, 1: 6.5}), [0])
    with pytest.raises(TypeError, match="values"):
        gpumatch.pairwise_distances({(0, 1): [5], (2, 3): [6]})
    with pytest.raises(ValueError, match="masked"):
        gpumatch.maximum_matching(np.ma.masked_equal([[1, 2]], 2))
    with pytest.raises(ValueError, match="masked value in row 1"):
        bottleneck_distance([np.ma.array([1, 1]), np.ma.masked_equal([1, 2], 2)], [[0, 0]])
    with pytest.raises(ValueError, match="NaN"):
        gpumatch.maximum_matching([[np.nan, 1]])

    class Quantity(list):
        to = None

    a, b = Quantity([1]), Quantity([1])
    a.unit, b.unit = "km", "m"
    with pytest.raises(ValueError, match="a is in km but b is in m"):
        bottleneck_distance(a, b)


BARS = [np.array([[0, 1], [0, np.inf]]), np.array([[2.0, 5.0]]), np.empty((0, 2))]
TRIPLES = np.array([[0, 1, 0], [2, 5, 1], [0, np.inf, 0]])
GRADED = {
    "ripser": BARS,
    "all of ripser's": {"dgms": BARS, "num_edges": 3},
    "GUDHI": [(1, (2.0, 5.0)), (0, (0.0, np.inf)), (0, (0.0, 1.0))],
    "giotto-tda": TRIPLES[None],
    "triples": TRIPLES,
    "frame": pd.DataFrame(TRIPLES[:, ::-1], columns=["dimension", "death", "birth"]),
}


@pytest.mark.parametrize("name", GRADED)
def test_dimension_picks_the_bars(name, tmp_path):
    a, b = GRADED[name], [(1, (2.0, 6.0)), (0, (0.25, np.inf))]
    assert [diagram_distance(a, b, dimension=k) for k in range(3)] == [0.5, 1, 0]
    assert gpumatch.pairwise_distances([a, b], kind="diagrams", dimension=1)[0, 1] == 1
    gpumatch.diagram_matching(a, b, dimension=1).save(tmp_path / "r.npz")
    gpumatch.load_result(tmp_path / "r.npz").verify(a, b)
    with pytest.raises(ValueError, match="dimension="):
        diagram_distance(a, a)


def test_dimension_may_be_left_out_only_where_there_is_one():
    assert diagram_distance([(1, (2, 6))], [np.empty((0, 2)), BARS[1]]) == 1
    with pytest.raises(ValueError, match="dimension="):
        diagram_distance([(1, (2, 6))], [(0, (2, 6))])
    with pytest.raises(ValueError, match="up to 2"):
        diagram_distance(BARS, BARS, dimension=3)
    with pytest.raises(ValueError, match="Perseus"):
        diagram_distance(np.array([[1.0, 3], [1, -1]]), BARS[1])


def test_doubtful_times_are_refused():
    with pytest.raises(TypeError, match="plain numbers"):
        gpumatch.match_within([0], [2], np.timedelta64(3, "ns"))
    with pytest.raises(ValueError, match="last digits"):
        bottleneck_distance(np.array([1, 10**18], "M8[ns]"), np.array([2, 3], "M8[ns]"))


def test_an_object_that_offers_only_dlpack():
    class Packed:
        def __init__(self, array):
            self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__

    assert bottleneck_distance(Packed(np.array([[1.0, 2]])), [[1, 5]]) == 3


def test_diagrams_by_dimension_in_one_array():
    bars, listed = np.array([[[0, 4.0]], [[1, 2]]]), np.empty(2, object)
    listed[:] = list(bars)
    assert diagram_distance(listed, [], dimension=1) == 0.5
    assert diagram_distance(bars, [], dimension=1) == 0.5


@pytest.mark.parametrize(
    ("bars", "dimension", "cause"),
    [
        ([], 1.5, "an integer"),
        ([], -1, "at least 0"),
        (np.ones((2, 1, 3)), None, "holds 2 diagrams"),
        ([[0, 1, 2.5]], None, "not a dimension"),
        (np.ones((1, 2), "M8[s]"), None, "real numbers"),
    ],
)
def test_bad_diagrams_and_dimensions(bars, dimension, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        diagram_distance(bars, [], dimension=dimension)


@pytest.mark.parametrize(
    ("points", "cause"), [(bytearray(8), "not bytes"), ([["12:30:00", "+5:00:00"]], "sexagesimal")]
)
def test_bytes_and_angles_as_text_are_no_points(points, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        bottleneck_distance(points, [0])

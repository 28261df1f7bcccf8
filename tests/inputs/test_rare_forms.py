"""Forms of input, and mistakes in it, that few callers meet."""

import datetime
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import gpumatch
from gpumatch import bottleneck_distance, diagram_distance, pairwise_distances

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
BARS = np.array([[[0, 4.0]], [[1, 2]]])


class Packed:
    def __init__(self, array):
        self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__


def test_rare_forms_are_read():
    noon = datetime.datetime(2030, 1, 1, 12)
    ahead = noon.replace(tzinfo=datetime.timezone(datetime.timedelta(hours=2)))
    assert bottleneck_distance([noon], [ahead]) == 7200
    assert bottleneck_distance(Packed(np.array([[1.0, 2]])), [[1, 5]]) == 3
    assert bottleneck_distance([0, 9], [1, 2], outliers=np.int8(1), eps=np.array(0.0)) == 1
    for labels in ([b"p", b"q"], [1e30, 2.5]):
        assert bottleneck_distance([0, 5], [5, 0], labels=(labels, labels)) == 5
    listed = np.empty(2, object)
    listed[:] = list(BARS)
    assert (
        diagram_distance(listed, [], dimension=1) == diagram_distance(BARS, [], dimension=1) == 0.5
    )
    repeated = sparse.csr_array(([1.0, 2], [0, 0], [0, 2]), shape=(1, 1))
    assert (gpumatch.bottleneck_assignment(repeated).value, repeated.nnz) == (3, 2)
    assert "wasserstein_distance" in dir(gpumatch)


def test_rare_doubts():
    with pytest.warns(UserWarning, match="lose digits"):
        gpumatch.bottleneck_assignment(np.array([[2**60 + 1]]))
    with pytest.warns(UserWarning, match="taken to be in ns"):
        assert len(gpumatch.match_within([0], [2], np.timedelta64(3, "ns")).a_index) == 1
    with pytest.warns(UserWarning, match="last digits"):
        bottleneck_distance(np.array([1, 10**18], "M8[ns]"), np.array([2, 3], "M8[ns]"))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pairwise_distances([[0]], dimension=1), "dimension is for"),
        (lambda: pairwise_distances([[0]], internal_p=2), "internal_p is for"),
        (lambda: pairwise_distances([], kind="diagrams", outliers=1), "outliers is for"),
        (lambda: pairwise_distances(pd.DataFrame({"x": [1]})), "one data frame"),
        (lambda: diagram_distance([], [], dimension=1.5), "an integer"),
        (lambda: diagram_distance([], [], dimension=-1), "at least 0"),
        (lambda: diagram_distance(np.ones((2, 1, 3)), []), "holds 2 diagrams"),
        (lambda: diagram_distance([[0, 1, 2.5]], []), "not a dimension"),
        (lambda: diagram_distance(np.ones((1, 2), "M8[s]"), []), "real numbers"),
        (lambda: bottleneck_distance([0], [0], labels=([{}], [{}])), "cannot be grouped by"),
        (lambda: bottleneck_distance(bytearray(8), [0]), "not bytes"),
        (lambda: bottleneck_distance([["12:30:00", "+5:00:00"]], [0]), "sexagesimal"),
        (lambda: gpumatch.wasserstein_distance([], [0], mass_a=[]), "no points"),
        (lambda: gpumatch.read_points("a", width=1), "width must"),
        (lambda: gpumatch.read_points("a", metric="taxi"), "metric must"),
    ],
)
def test_rare_mistakes_are_named(call, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        call()


def test_an_executor_that_fails_is_named_with_its_block():
    class Failing(ThreadPoolExecutor):
        def submit(self, *_):
            return super().submit(open, "")

    with Failing(1) as pool, pytest.raises(RuntimeError, match=r"items\[0\] against .*NotFound"):
        pairwise_distances([[0], [1]], executor=pool)

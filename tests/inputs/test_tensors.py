"""Tensors that are sparse, that need a gradient, or that are on a device which CuPy cannot use."""

import numpy as np
import pytest
from scipy import sparse

import gpumatch
from gpumatch._gpu import runtime

torch = pytest.importorskip("torch")
pytestmark = pytest.mark.filterwarnings("ignore:Sparse")
COSTS = np.array([[5.0, 1, 9], [2, 7, 4], [3, 8, 6]])


class OnCuda(torch.Tensor):
    """Stands in for a CUDA tensor: NumPy cannot read it until it has been copied to the host."""

    is_cuda = True

    @property
    def __cuda_array_interface__(self):
        if self.requires_grad:
            raise RuntimeError("Can't get __cuda_array_interface__ on Variable that requires grad")
        return {}

    def numpy(self):
        raise TypeError("can't convert cuda:0 device type tensor to numpy")

    __array__ = numpy

    def cpu(self):
        return self.as_subclass(torch.Tensor)


def on_cuda(value):
    return torch.tensor(value).as_subclass(OnCuda).requires_grad_()


@pytest.mark.filterwarnings("ignore:.*no gradient will reach")
@pytest.mark.parametrize("wrap", [on_cuda, lambda x: torch.tensor(x, requires_grad=True)])
def test_every_function_solves_on_the_host_without_cupy(wrap, monkeypatch):
    monkeypatch.setattr(runtime, "_cupy_obstacle", lambda: "CuPy is not installed")
    bars, row = np.sort(COSTS[:, :2]), COSTS[0]
    for call in (
        lambda w: gpumatch.bottleneck_distance(w(COSTS), list(w(COSTS.T)), backend="numpy"),
        lambda w: gpumatch.match_within(w(COSTS), COSTS, 1, labels=(w(row), row)).a_index,
        lambda w: gpumatch.least_sum_matching(w(COSTS), w(COSTS.T), penalty=(w(row), 1)).total,
        lambda w: gpumatch.bottleneck_transport(w(COSTS), COSTS.T, mass_a=w(row)).distance,
        lambda w: gpumatch.diagram_distance(w(bars), 2 * bars),
        lambda w: gpumatch.pairwise_distances([w(COSTS), w(COSTS.T)]),
        lambda w: gpumatch.bottleneck_assignment(w(COSTS)).value,
        lambda w: gpumatch.least_sum_assignment(w(COSTS)).verify(w(COSTS)),
        lambda w: gpumatch.matrix_transport(w(COSTS), mass_a=w(row)).total,
        lambda w: gpumatch.linear_sum_assignment(w(np.stack([COSTS, COSTS.T]))),
        lambda w: gpumatch.linear_sum_assignment([w(COSTS), w(COSTS.T)]),
        lambda w: gpumatch.maximum_matching(w(COSTS)).col_index,
    ):
        np.testing.assert_equal(call(wrap), call(np.array))
    with pytest.raises(gpumatch.GpuUnavailableError):
        gpumatch.bottleneck_matching(wrap(COSTS), COSTS, backend="cupy")


@pytest.mark.parametrize("layout", ["to_sparse_coo", "to_sparse_csr", "to_sparse_csc"])
def test_a_sparse_tensor_is_taken_as_scipys_matrix(layout):
    size = 200_000  # Dense, it would take 160 GB.
    rows, columns = np.r_[np.arange(size), 0, 1], np.r_[np.arange(size), 1, 0]
    values = np.r_[0.0, 7, np.ones(size - 2), 3, 3]
    matrix = sparse.coo_array((values, (rows, columns)))
    tensor = getattr(torch.sparse_coo_tensor(np.stack([rows, columns]), values), layout)()
    assert gpumatch.bottleneck_assignment(tensor).value == 3
    assert gpumatch.least_sum_assignment(tensor).total == size + 4
    gpumatch.least_sum_assignment(matrix, maximize=True).verify(tensor)
    assert gpumatch.linear_sum_assignment(tensor, True)[1][0] == 0  # A stored zero is an entry.
    assert len(gpumatch.maximum_matching(tensor).row_index) == size


def test_a_stack_of_sparse_costs_is_refused():
    with pytest.raises(ValueError, match="pass each matrix by itself"):
        gpumatch.linear_sum_assignment(torch.ones(2, 3, 3).to_sparse())


def test_a_double_is_narrowed_before_it_goes_to_a_device_that_has_none():
    from torch.overrides import TorchFunctionMode

    from gpumatch._dispatch.tensors import gradients

    class NoDoubles(TorchFunctionMode):
        def __torch_function__(self, function, types, args=(), kwargs=None):
            made = function(*args, **kwargs or {})
            assert not (getattr(made, "is_meta", False) and made.dtype == torch.float64)
            return made

    with NoDoubles():
        moved = gradients._moved(torch.ones(2).double(), torch.float32, torch.device("meta"))
    assert moved.is_meta

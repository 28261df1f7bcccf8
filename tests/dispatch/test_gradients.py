import math

import numpy as np
import pytest
from own_warnings import only_ours, ours

import gpumatch
from gpumatch import wasserstein_distance as distance

torch = pytest.importorskip("torch")
ORDERS = [1, 2, math.inf]


def leaves(*shapes, seed=0):
    rng = np.random.default_rng(seed)
    return [torch.tensor(rng.uniform(0.2, 1, shape), requires_grad=True) for shape in shapes]


def agrees_with_differences(function, given):
    return torch.autograd.gradcheck(function, given, eps=1e-7, atol=1e-6)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev"])
def test_points_and_masses(order, metric):
    def loss(a, b, p=None, q=None):
        return distance(a, b, mass_a=p, mass_b=q, order=order, metric=metric)

    assert agrees_with_differences(loss, leaves((5, 2), (4, 2), 5, 4))
    if metric == "euclidean":  # in the others, plans of equal masses often tie
        assert agrees_with_differences(loss, leaves((2, 4, 3), (2, 4, 3)))
        assert agrees_with_differences(loss, leaves((2, 3, 2), (4, 2), (2, 3), 4))
        assert agrees_with_differences(loss, leaves((3, 2), (4, 2), (2, 3, 1), (2, 4)))


def test_lists_constants_lines_and_the_globe():
    fixed = np.random.default_rng(5).random((4, 2))
    for function, shapes in [
        (lambda x, y, p: distance([x, fixed, y], fixed + 1, mass_a=[None, p, None]), (3, 2)),
        (lambda x, y, p: distance([x, y[:, :1]], [y, p[:, None]], order=2), (3, 2)),
        (lambda x, y, p: distance(list(y), x, mass_b=list(p[:3])), (3, 2)),
        (lambda x, y, p: distance(x, p, order=2), 3),
        (lambda x, y, p: distance(80 * y, 9 * x, order=math.inf, metric="great-circle"), (3, 2)),
        (lambda x, y, p: distance(80 * y, fixed, order=math.inf, metric="great-circle"), 1),
    ]:
        assert agrees_with_differences(function, leaves(shapes, (5, 2), 4))


@pytest.mark.parametrize("sizes", [(500, 500), (500, 400)])
def test_the_auction_and_the_searches(sizes):
    a, b, p = given = leaves((sizes[0], 2), (sizes[1], 2), sizes[0])

    def loss(a, b, p):
        return distance([a, a], b, mass_a=[None, p], order=2).sum()

    steps = [1e-7 * (x.detach() - 0.6) for x in leaves(*(x.shape for x in given), seed=1)]
    slopes = zip(torch.autograd.grad(loss(a, b, p), given), steps, strict=True)
    moved = [loss(*(x + k * s for x, s in zip(given, steps, strict=True))) for k in (1, -1)]
    expected = (moved[0] - moved[1]).item() / 2
    assert sum((g * s).sum() for g, s in slopes).item() == pytest.approx(expected, rel=1e-3)


def test_at_order_1_the_gradient_of_one_sides_masses_is_a_subgradient():
    a, b = (x.detach() for x in leaves((6, 2), (6, 2)))
    for start in (torch.ones(6), torch.tensor([0.0, 1, 2, 0, 1, 3])):
        p = (start.double() / start.sum()).requires_grad_()
        (loss := distance(a, b, mass_a=p)).backward()
        assert p.grad.abs().max() > 0.01
        for other in torch.eye(6).double() * 0.05 + 0.95 * p.detach():
            assert distance(a, b, mass_a=other) >= loss + p.grad @ (other - p) - 1e-12


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev"])
def test_pairs_of_length_0_give_0(order, metric):
    a, p = leaves((4, 2), 4)
    b = torch.stack([a.detach(), a.detach() + torch.eye(4, 2) / 100]).requires_grad_()
    found = distance(a, b, mass_a=p, mass_b=p, order=order, metric=metric)
    found.sum().backward()
    assert found[0] == 0
    assert all(x.grad.isfinite().all() for x in (a, b, p))
    assert not b.grad[0].any() and not b.grad[1, 2:].any() and b.grad[1, :2].any()


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float32, torch.float64])
def test_types_are_kept_and_halves_do_not_overflow(dtype):
    a, b = ((5000 * x.detach()).to(dtype).requires_grad_() for x in leaves((2, 99, 3), (99, 3)))
    found = distance(a, b, order=2)
    found.sum().backward()
    expected = distance(*(x.detach().double().numpy() for x in (a, b)), order=2)
    assert torch.equal(found, torch.tensor(expected).to(dtype))
    assert a.grad.dtype == dtype and a.grad.isfinite().all() and a.grad.any()
    with torch.no_grad():
        assert torch.equal(distance(a, b, order=2), found)
    assert distance(a[0], b).shape == ()
    assert distance(a[:0], b).shape == (0,)
    assert distance(a.long(), b.long()).dtype == torch.get_default_dtype()


@pytest.mark.parametrize("order", ORDERS)
def test_a_fit_converges(order):
    cloud, target = leaves((12, 2), (12, 2))
    target = target.detach() + 1
    optimiser = torch.optim.SGD([cloud], lr=0.5 if order < math.inf else 0.3)
    schedule = torch.optim.lr_scheduler.ExponentialLR(optimiser, 0.985)
    for _ in range(300):
        optimiser.zero_grad()
        distance(cloud, target, order=order).backward()
        optimiser.step()
        schedule.step()
    assert distance(cloud, target, order=math.inf) < 0.01


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(("size", "dimension"), [(9, 1), (60, 1), (9, 2), (400, 2), (300, 20)])
def test_an_empty_bin_has_its_one_sided_derivative(order, size, dimension):
    a, b, p, q = (x.detach() for x in leaves((size, dimension), (size, dimension), size, size))
    p[::2], q[::3] = 0, 0

    def loss(p, q):
        return distance(a, b, mass_a=p, mass_b=q, order=order, eps=0)

    gradients = torch.func.grad(loss, (0, 1))(p, q)
    for k in (0, 6):
        step = torch.eye(size).double()[k] * 1e-6
        slopes = [(x - loss(p, q)).item() / 1e-6 for x in (loss(p + step, q), loss(p, q + step))]
        assert [x[k].item() for x in gradients] == pytest.approx(slopes, rel=2e-3, abs=1e-7)


def test_an_empty_bin_is_not_bounded_by_another():
    mass = torch.tensor([1.0, 0.0], requires_grad=True)
    distance([0, 5], [1, 5], mass_a=mass, mass_b=[1, 0]).backward()
    assert mass.grad.tolist() == pytest.approx([0, 3])


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "great-circle"])
def test_forward_mode_and_second_derivatives(order, metric):
    def loss(a, b, p, q):
        return distance(a, b, mass_a=p, mass_b=q, order=order, metric=metric)

    given, close = leaves((2, 4, 2), (3, 2), (2, 4), 3), {"eps": 1e-6, "atol": 1e-5}
    if metric == "cityblock":  # Its plans tie, unless the points are on a line.
        given[:2] = leaves((2, 4, 1), (3, 1)) if order == 2 else leaves((2, 4, 2), (3, 2), seed=4)
        given = given if order == 2 else [*given[:2], *(x.detach() for x in given[2:])]
    assert torch.autograd.gradcheck(loss, given, check_forward_ad=True, **close)
    assert torch.autograd.gradgradcheck(loss, given, check_fwd_over_rev=True, **close)


def test_the_second_derivative_for_an_empty_point_and_its_mass():
    a, b, p, q = (x.detach() for x in leaves((5, 2), (4, 2), 5, 4))
    p[2] = q[1] = 0
    pull = torch.func.grad(lambda a, p: distance(a, b, mass_a=p, mass_b=q))
    expected = (pull(a, p + 1e-7 * torch.eye(5)[2].double()) - pull(a, p)) / 1e-7
    assert expected[2].abs().max() > 0.1
    assert torch.allclose(torch.func.jacfwd(pull, 1)(a, p)[..., 2], expected, atol=1e-5)


@pytest.mark.parametrize("metric", ["euclidean", "great-circle"])
def test_a_coincident_pair_has_a_second_derivative_at_order_2(metric):
    b = torch.tensor([[0.0, 0.0], [5.0, 5.0]]).double()
    a = torch.tensor([[0.0, 0.0], [6.0, 5.0]]).double().requires_grad_()
    assert torch.autograd.gradgradcheck(lambda a: distance(a, b, order=2, metric=metric), [a])


@pytest.mark.parametrize("order", ORDERS)
def test_transforms_agree_with_a_loop(order):
    a, b, p = (x.detach() for x in leaves((2, 3, 5, 2), (4, 2), (3, 5)))

    array = b.numpy()

    def loss(a, p):
        return distance(a, array, mass_a=p, mass_b=[1, 2, 3, 4], order=order)

    def by_backward(a, p):
        a, p = a.clone().requires_grad_(), p.clone().requires_grad_()
        return torch.autograd.grad(loss(a, p), (a, p))

    expected = [torch.stack(x) for x in zip(*map(by_backward, a[0], p), strict=True)]
    for transform in (torch.func.grad, torch.func.jacrev, torch.func.jacfwd):
        found = torch.vmap(transform(loss, (0, 1)))(a[0], p)
        assert all(map(torch.allclose, found, expected))
    summed = torch.func.grad(lambda a: torch.vmap(loss)(a, p).sum())(a[0])
    assert torch.allclose(summed, expected[0])
    _, tangent = torch.func.jvp(loss, (a[0, 0], p[0]), (a[1, 0], p[1]))
    assert torch.isclose(tangent, (expected[0][0] * a[1, 0]).sum() + expected[1][0] @ p[1])
    values = torch.stack([loss(x, p) for x in a])
    assert torch.equal(torch.vmap(torch.vmap(loss), (0, None))(a, p), values)
    assert torch.equal(torch.vmap(loss, (1, None))(a.transpose(0, 1), p), values)
    ragged = torch.vmap(lambda x: distance([x[0], x[1, :3]], b, order=order))(a)
    assert torch.equal(ragged[1], distance([a[1, 0], a[1, 1, :3]], b, order=order))


def test_vmap_solves_one_batch(monkeypatch):
    from gpumatch._dispatch.tensors import solving

    sizes, real = [], solving.BatchDistances
    monkeypatch.setattr(
        solving, "BatchDistances", lambda x, *y: sizes.append(x.size) or real(x, *y)
    )
    torch.vmap(torch.vmap(distance))(*leaves((2, 3, 5, 2), (2, 3, 4, 2)))
    assert sizes == [6]


@pytest.mark.parametrize("backend", ["eager", "aot_eager"])
def test_a_compiled_step_is_one_graph(backend):
    array = np.ones((3, 2))

    def step(a, b, p):
        alone = distance(2 * a[0], b, order=math.inf) + distance(b[:, 0], [0.0, 1.0])
        alone = alone + distance(b, array) + torch.vmap(distance)(a, a.flip(0)).sum()
        ragged = distance([a[0], a[1, :3]], b, mass_a=[p, None], order=2, metric="manhattan")
        return alone + ragged.sum() + distance(a, b, mass_a=p, workers=1).sum()

    torch.compiler.reset()
    compiled = torch.compile(step, backend=backend, fullgraph=True)
    for size in (5, 7):  # The second is traced again, with sizes that are symbols.
        given = leaves((2, size, 2), (4, 2), size)
        found, expected = (torch.autograd.grad(f(*given), given) for f in (compiled, step))
        assert all(map(torch.allclose, found, expected))


def test_a_new_size_of_batch_is_not_compiled_again():
    graphs = []
    torch.compiler.reset()
    step = torch.compile(
        lambda a, b, p: distance(a, b, mass_a=p).sum(),
        backend=lambda graph, _: graphs.append(graph) or graph,
        fullgraph=True,
    )
    for size in range(3, 14):
        a, b, p = leaves((size, 5, 2), (4, 2), 5)
        assert torch.allclose(step(a, b, p), distance(a, b, mass_a=p).sum())
    assert len(graphs) <= 2


def test_the_operator_is_given_tensors_on_the_host():
    """Otherwise a CUDA graph would try to capture its copies. Fake tensors stand in for CUDA's."""
    from torch._subclasses.fake_tensor import FakeTensorMode
    from torch.fx.experimental.proxy_tensor import make_fx

    with FakeTensorMode():
        a = torch.empty(5, 2, device="meta")
        traced = make_fx(lambda x: distance(x, x))(a)
    [call] = [node for node in traced.graph.nodes if "wasserstein" in str(node.target)]
    assert {x.meta["val"].device.type for x in call.all_input_nodes} == {"cpu"}


@pytest.mark.filterwarnings("ignore:.*torch.jit")
def test_a_tracer_never_records_the_answer_as_a_constant():
    from torch.fx.experimental.proxy_tensor import make_fx

    a, b, other = (x.detach() for x in leaves((5, 2), (4, 2), (5, 2)))
    traced = make_fx(lambda x, y: distance(x, y))(a, b)
    assert traced(other, b) == distance(other, b) != distance(a, b)
    with pytest.raises(RuntimeError, match=r"torch\.jit\.trace"):
        torch.jit.trace(lambda x, y: distance(x, y), (a, b))
    with pytest.raises(ValueError, match="empty batch"):
        torch.vmap(distance)(torch.zeros(0, 5, 2), torch.zeros(0, 4, 2))


def test_a_compiled_step_takes_a_data_frame_and_names_bad_input():
    frame = pytest.importorskip("pandas").DataFrame({"x": [0.0, 4], "y": 0.0, "count": [1, 3]})
    step = torch.compile(lambda a: distance(a, frame, mass_b="count"), backend="eager")
    assert step(torch.zeros(3, 2)) == 3
    with pytest.raises(ValueError, match="row 0 of a is not finite"):
        step(torch.full((3, 2), math.nan))


def test_a_compiled_step_can_call_the_other_functions():
    def step(a, b):
        m = gpumatch.least_sum_matching(a.detach(), b.detach())
        pairs = gpumatch.linear_sum_assignment(torch.cdist(a, b) ** 2)[1]
        return (a - b[m.b_index]).square().sum() + (a - b[pairs]).square().sum()

    a, b = leaves((5, 2), (5, 2))
    assert torch.compile(step, backend="eager")(a, b) == step(a, b)


def test_sparse_masses_are_read():
    p = torch.tensor([0.0, 2, 0, 1], requires_grad=True)
    found = distance(torch.arange(4.0), [0.0], mass_a=p.to_sparse())
    found.backward()
    assert found.item() == pytest.approx(5 / 3) and p.grad.any()
    assert gpumatch.least_sum_transport(range(4), [0], mass_a=p.to_sparse()).total == 11 / 3


def test_a_plain_number_for_a_tensor_that_needs_a_gradient_warns_once():
    bars = torch.tensor([[0.0, 1.0], [0.5, 3.0]], requires_grad=True)
    for call in (
        lambda x: gpumatch.diagram_distance(x, 2 * x, order=1),
        lambda x: gpumatch.bottleneck_distance(x, 2 * x),
        lambda x: gpumatch.pairwise_distances([x, 2 * x, 3 * x]),
        lambda x: gpumatch.least_sum_matching(x, 2 * x),
        lambda x: gpumatch.least_sum_transport([0, 1], [2], mass_a=x[1]),
        lambda x: gpumatch.least_sum_assignment(x),
        lambda x: gpumatch.matrix_transport(x, mass_b=x[1]),
    ):
        with pytest.warns(UserWarning, match="no gradient will reach") as said:
            call(bars)
        assert [x.filename for x in ours(said)] == [__file__]
        with only_ours("error"):
            call(bars.detach())
            with torch.no_grad():
                call(bars)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("share", [0.3, 0.8, 1.0])
def test_derivatives_with_outliers(order, share):
    def loss(a, b, p, q):
        return distance(a, b, mass_a=p, mass_b=q, order=order, outliers=share)

    given, close = leaves((3, 6, 2), (5, 2), (3, 6), 5), {"eps": 1e-6, "atol": 1e-5}
    assert torch.autograd.gradcheck(loss, given, **close)
    assert torch.autograd.gradgradcheck(loss, given, **close)
    a, b, p, q = (x.detach() for x in leaves((9, 2), (9, 2), 9, 9))
    p[::2] = q[::3] = 0
    slopes = (loss(a, b, p + 1e-7 * torch.eye(9).double(), q) - loss(a, b, p, q)) / 1e-7
    assert torch.allclose(torch.func.grad(loss, 2)(a, b, p, q), slopes, atol=1e-5)

import math

import numpy as np
import pytest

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


def test_equal_and_empty_masses_get_a_subgradient():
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

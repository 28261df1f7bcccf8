"""Takes the cost of the moves again with PyTorch's own operations, so that it has derivatives.

Where the best plan is unique, it stays best under a small change of the points, and it changes
linearly with the masses. So near the input, the least sum is the sum of three terms: the plan times
the costs, the duals times the change of the masses, and the change of the plan times the change of
the costs. The last is 0 and has a gradient of 0, but it makes the second derivatives right.
"""

import functools
import math
import sys
from typing import Any

import torch
from torch.autograd import forward_ad

from ..._core.geometry.globe import GREAT_CIRCLE
from ..._core.geometry.metric import OTHER_NAMES
from ..._inputs.batches import Batch
from ..._inputs.objects import is_compiling, tensors_in
from .solving import DUALS, PLANS, VALUES, Settings, Slots, solve
from .stacks import Stacks, is_equal_masses, stacks_of


def distances(batch: Batch, settings: Settings) -> Any:
    """The distances of a batch that has some tensors, as a tensor of their type and device."""
    if torch.jit.is_tracing():
        raise RuntimeError(
            "torch.jit.trace would record wasserstein_distance as a constant; use torch.compile or "
            "torch.export"
        )
    points, masses = (tensors_in([x.value for x in part]) for part in (batch.points, batch.masses))
    devices = [x.device for x in points + masses if x.device.type != "cpu"]
    device = devices[0] if devices else torch.device("cpu")
    widest = (
        torch.float32 if device.type == "mps" else torch.float64
    )  # Apple's GPUs have no double.
    dtype = _float_type(points, masses)
    dtype = widest if dtype == torch.float64 else dtype
    if batch.size == 0:
        return torch.zeros(0, dtype=dtype, device=device)
    stacks = stacks_of(batch, settings.metric)
    wanted = PLANS if any(_varies(x) for x in stacks.a + stacks.b) else VALUES
    wanted = DUALS if any(_varies(x) for x in stacks.mass_a + stacks.mass_b) else wanted
    values, whole, real = _solved(stacks, settings, batch.size is None, wanted)
    values = _moved(values, widest, device)
    if wanted > VALUES:
        slots = Slots(*whole.to(device).unbind(1), *_moved(real, widest, device).unbind(1))
        values = values + _change_of(_retaken(stacks, slots, settings, wanted, values))
    return values.to(dtype).reshape(() if batch.size is None else (-1,))


def _float_type(points: list[Any], masses: list[Any]) -> Any:
    floats = [x.dtype for x in points if x.is_floating_point()]
    floats = floats or [x.dtype for x in masses if x.is_floating_point()]
    return functools.reduce(torch.promote_types, floats or [torch.get_default_dtype()])


def _moved(tensor: Any, dtype: Any, device: Any) -> Any:
    """The type changes first, since the device may not have the tensor's own."""
    return tensor.to(dtype).to(device)


def _is_traced(tensor: Any) -> bool:
    """Whether the compiler, `make_fx` or a transform such as `vmap` is following the tensor."""
    if is_compiling():
        return True
    tracer = sys.modules.get("torch.fx.experimental.proxy_tensor")
    if tracer and tracer.get_proxy_mode():
        return True
    try:
        tensor.untyped_storage().data_ptr()
    except RuntimeError:
        return True
    return False


def _varies(stack: Any) -> bool:
    """Whether a derivative may be asked for. Inside a transform, a tensor does not always tell."""
    if not stack.is_floating_point() or is_equal_masses(stack):
        return False
    if _is_traced(stack) or (stack.requires_grad and torch.is_grad_enabled()):
        return True
    return forward_ad.unpack_dual(stack).tangent is not None


def _solved(stacks: Stacks, settings: Settings, single: bool, wanted: int) -> Any:
    if not any(_is_traced(x) for side in stacks for x in side):
        return solve(stacks, settings, single, wanted)
    from .operator import operator

    # A CUDA graph cannot hold a copy to the host, so the compiler must be shown that there is one.
    on_host = [[x.detach().cpu() for x in side] for side in stacks]
    return operator(*on_host, single, wanted, *settings)


def _retaken(stacks: Stacks, slots: Slots, settings: Settings, wanted: int, like: Any) -> Any:
    """The distances again. `like` has their shape, their type and their device."""
    item, zeros = slots.item - slots.item[0], torch.zeros_like(like)
    counts = [zeros.long().index_add(0, item, x) for x in (1 - slots.side, slots.side)]
    first_a, first_b = ((x.cumsum(0) - x)[item] for x in counts)
    width = max(x.shape[2] for x in stacks.a + stacks.b)
    a = _rows(stacks.a, width, like).index_select(0, first_a + slots.a_index)
    b = _rows(stacks.b, width, like).index_select(0, first_b + slots.b_index)
    costs = _costs(a, b, OTHER_NAMES.get(settings.metric, settings.metric), settings.order == 2)
    terms = slots.mass * costs
    if wanted == DUALS:
        own, other = _shares(stacks.mass_a, stacks.a, like), _shares(stacks.mass_b, stacks.b, like)
        rows = slots.point + torch.where(slots.side == 0, first_a, len(own) + first_b)
        changes = _change_of(torch.cat([own, other])).index_select(0, rows)
        sums = torch.nn.functional.pad((changes * (1 - 2 * slots.side)).cumsum(0), (1, 0))
        first, stop = (
            sums.index_select(0, first_a + first_b + x) for x in (slots.first, slots.stop)
        )
        terms = terms + slots.dual * changes + (stop - first) * _change_of(costs)
    totals = zeros.index_add(0, item, terms)
    return _root(totals) if settings.order == 2 else totals


def _rows(stacks: list[Any], width: int, like: Any) -> Any:
    """All the points of one side. Items with fewer axes than others get coordinates of 0."""
    parts = [_moved(x, like.dtype, like.device).flatten(0, 1) for x in stacks]
    pad = torch.nn.functional.pad
    return torch.cat([x if x.shape[1] == width else pad(x, (0, width - x.shape[1])) for x in parts])


def _shares(masses: list[Any], points: list[Any], like: Any) -> Any:
    """The masses of all the points of one side, each over its own set's total."""
    if len(masses) == 1 and is_equal_masses(masses[0]):
        return like.new_zeros(sum(x.shape[0] * x.shape[1] for x in points))
    parts = []
    for k, stack in enumerate(masses):
        if is_equal_masses(stack):
            parts.append(like.new_zeros(points[k if len(points) > 1 else 0].shape[1]))
        else:
            given = _moved(stack, like.dtype, like.device).flatten(1)
            parts.append((given / given.sum(1, keepdim=True)).flatten())
    return torch.cat(parts)


def _costs(a: Any, b: Any, metric: str, squared: bool) -> Any:
    """A squared length is not taken through its root, which has no derivative at 0."""
    if metric == GREAT_CIRCLE:
        a, b = _unit_vectors(a), _unit_vectors(b)
        apart, together = (a - b).square().sum(1), (a + b).square().sum(1)
        arcs = torch.rad2deg(2 * torch.atan2(_root(apart), _root(together)))
        return (
            torch.where(apart > 0, arcs.square(), apart * math.degrees(1) ** 2) if squared else arcs
        )
    if metric == "euclidean":
        squares = (a - b).square().sum(1)
        return squares if squared else _root(squares)
    gaps = (a - b).abs()
    lengths = gaps.sum(1) if metric == "cityblock" else gaps.amax(1)
    return lengths.square() if squared else lengths


def _unit_vectors(points: Any) -> Any:
    longitude, latitude = torch.deg2rad(points).unbind(1)
    parts = latitude.cos() * longitude.cos(), latitude.cos() * longitude.sin(), latitude.sin()
    return torch.stack(parts, 1)


def _root(values: Any) -> Any:
    """The square root, with derivatives of 0 at 0, where they would be infinite."""
    positive = values > 0
    return torch.where(positive, values, 1.0).sqrt() * positive


def _change_of(tensor: Any) -> Any:
    """0, with the tensor's derivatives."""
    return tensor - tensor.detach()

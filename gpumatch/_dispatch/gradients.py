"""Takes the cost of the moves again with PyTorch's own operations, so that it has gradients.

A best plan stays best under a small change of the points, so the gradient is that of its cost. The
duals are the gradient for the masses. The whole batch is one graph of a few operations.
"""

import functools
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._core.geometry.globe import GREAT_CIRCLE
from .._core.geometry.metric import EXPONENTS
from .._core.layout import Array
from .._core.statement import LEAST_SUM, Statement
from .._inputs.batches import Argument, Batch, is_tensor
from .batch import Distances


def tensors_in(value: Any) -> Iterator[Any]:
    """The value if it is a tensor, or those that its lists hold."""
    if is_tensor(value):
        yield value
    elif isinstance(value, list | tuple) and "torch" in sys.modules:
        for part in value if set(map(type, value)) - {np.ndarray, float, int} else ():
            yield from tensors_in(part)


class Tensors:
    """The tensors of a batch, of which there must be some."""

    def __init__(self, batch: Batch) -> None:
        self._torch = torch = sys.modules["torch"]
        self._batch = batch
        points, masses = (list(tensors_in([x.value for x in part])) for part in batch[:2])
        floats = {x.dtype for x in points if x.is_floating_point()}
        floats = floats or {x.dtype for x in masses if x.is_floating_point()}
        self._type = functools.reduce(torch.promote_types, floats or [torch.get_default_dtype()])
        self._device = next(
            (x.device for x in points + masses if x.device.type != "cpu"), torch.device("cpu")
        )
        self._sum_type = torch.float32 if self._device.type == "mps" else torch.float64
        self.need_gradients = (
            torch.is_grad_enabled()
            and any(x.requires_grad for x in points + masses)
            and len(batch.items) > 0
        )

    def distances(self, bare: Statement, found: Distances) -> Any:
        values = self._real(found.values)
        if self.need_gradients:
            values = values + _change_of(self._retaken(bare, found))
        return values.to(self._type).reshape(() if self._batch.size is None else -1)

    def _retaken(self, bare: Statement, found: Distances) -> Any:
        torch, moves = self._torch, [item.moves for item in found.solved]
        power = bare.power if bare.objective == LEAST_SUM else 1
        spherical = bare.metric == GREAT_CIRCLE
        a, b = (self._ends(side, found, spherical) for side in (0, 1))
        if spherical:
            chords = (torch.linalg.vector_norm(x, dim=1) for x in (a - b, a + b))
            lengths = torch.rad2deg(2 * torch.atan2(*chords))
        else:  # the gradient of this norm is 0 at 0
            lengths = torch.linalg.vector_norm(a - b, EXPONENTS[bare.metric], dim=1)
        masses = [part.mass for part in moves]
        totals = self._sums(self._real(np.concatenate(masses)) * lengths**power, masses)
        for side, given in enumerate(self._batch.masses):
            if any(x.requires_grad for x in tensors_in(given.value)):
                totals = totals + self._mass_terms(given, [part.duals[side] for part in moves])
        if power == 1:
            return totals
        moved = totals > 0  # a root's gradient at 0 is infinite
        return torch.where(moved, totals, 1.0).sqrt() * moved

    def _ends(self, side: int, found: Distances, spherical: bool) -> Any:
        """The point on this side of each move."""
        given, width = self._batch.points[side], max(x.sets[0].shape[1] for x in found.solved)
        sets = [item.sets[side] for item in found.solved][: None if given.batched else 1]

        def rows(value: Any, converted: Array) -> Any:
            if not any(x.requires_grad for x in tensors_in(value)):
                points = self._real(converted)
            elif spherical:
                points = self._unit_vectors(self._real(value).reshape(-1, 2))
            else:
                points = self._real(value).reshape(-1, converted.shape[1])
            lacking = width - points.shape[1]
            return self._torch.nn.functional.pad(points, (0, lacking)) if lacking else points

        if is_tensor(given.value) or not given.batched:
            points = rows(given.value, np.concatenate(sets))
        else:
            points = self._torch.cat(list(map(rows, given.value, sets)))
        firsts = np.cumsum([0, *map(len, sets)])
        index = [
            item.moves[side] + firsts[k * given.batched] for k, item in enumerate(found.solved)
        ]
        return points.index_select(0, self._whole(np.concatenate(index)))

    def _unit_vectors(self, places: Any) -> Any:
        longitude, latitude = self._torch.deg2rad(places).unbind(1)
        parts = latitude.cos() * longitude.cos(), latitude.cos() * longitude.sin(), latitude.sin()
        return self._torch.stack(parts, 1)

    def _mass_terms(self, given: Argument, duals: list[Array]) -> Any:
        """For each item, 0, with the gradient of the duals times the masses once scaled."""
        if not given.batched:
            masses = self._real(given.value).flatten().repeat(len(duals))
        elif is_tensor(given.value):
            masses = self._real(given.value).flatten()
        else:
            masses = self._torch.cat([self._flat(*x) for x in zip(given.value, duals, strict=True)])
        weighted = self._sums(self._real(np.concatenate(duals)) * masses, duals)
        return _change_of(weighted / self._sums(masses, duals))

    def _flat(self, masses: Any, duals: Array) -> Any:
        return self._real(np.ones(len(duals)) if masses is None else masses).flatten()

    def _sums(self, terms: Any, parts: list[Array]) -> Any:
        """The sum for each item, whose terms are as many as its part is long."""
        items = self._whole(np.repeat(np.arange(len(parts)), list(map(len, parts))))
        return terms.new_zeros(len(parts)).index_add(0, items, terms)

    def _real(self, value: Any) -> Any:
        if is_tensor(value):
            return value.to(self._device).to(self._sum_type)
        if any(True for _ in tensors_in(value)):
            return self._torch.stack(list(map(self._real, value)))
        return self._torch.tensor(np.array(value, float), dtype=self._sum_type, device=self._device)

    def _whole(self, index: Array) -> Any:
        return self._torch.as_tensor(index, dtype=self._torch.int64, device=self._device)


def _change_of(tensor: Any) -> Any:
    """0, with the tensor's gradient."""
    return tensor - tensor.detach()

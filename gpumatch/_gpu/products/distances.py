"""Distances from points to a subset, for the host's selection of a lower bound."""

from ..._core.geometry.metric import EUCLIDEAN, Ball, key_length
from ..._core.layout import Array, Tree
from ..._cpu.trees.distances import Estimates
from .blocks import GpuProducts


class ProductDistances:
    """The `Measurable` interface, by products on the device. Its arrays are on the host."""

    norm = EUCLIDEAN

    def __init__(self, products: GpuProducts, members: Array, target: Tree) -> None:
        self._products, self._members, self._size = products, members, len(target.points)
        self._side = products.side_of(target)
        self.estimates: Estimates | None = products.estimates(self._side, members)

    def __len__(self) -> int:
        return self._size

    def measure(self, points: Array) -> Array:
        return self._products.measure(self._side, points, self._members)

    def within(self, points: Array, ball: Ball) -> Array:
        radius = key_length(EUCLIDEAN, ball.scale, ball.limit) if ball.limit >= 0 else -1.0
        return self.measure(points) <= radius

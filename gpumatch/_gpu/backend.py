"""The `Backend` that runs the data-parallel stages on the current device and stream."""

import functools
import math

import cupy
import numpy as np

from .._core.backend import Balls, Residual, Weighted
from .._core.geometry.metric import Ball
from .._core.layout import Array, Sweep, Tree
from .._core.network import ALL_EDGES, INSIDE, Edges, Network, single_cells
from .._core.threads.run import Run
from .._cpu.backend import CpuBackend
from .._cpu.edges.sampled_edges import SampledBalls
from .._cpu.products.scans import Trial, usual_distance
from .._cpu.trees import bounds as host_bounds
from . import runtime
from .edges.balls import GpuBalls
from .edges.cell_edges import CellResidual
from .edges.search import Pace
from .exchange import exchange
from .pairs import GpuPairs, take
from .phases import compact_edges
from .phases.hungarian import GpuWeighted
from .products.blocks import GpuProducts, largest_coordinate
from .products.distances import ProductDistances
from .products.sampled import MirroredBalls
from .transfer import in_one_copy
from .trees import bounds
from .trees.tree import build_trees, turned_trees


class GpuBackend(GpuPairs):
    name = "cupy"
    xp = cupy
    prunes = True
    usual_distance = math.inf

    def __init__(self, run: Run) -> None:
        self.run, self.host = run, CpuBackend(run)

    def build_trees(
        self, sets: list[Array], norm: int | None = None, travel: Array | None = None
    ) -> list[tuple[Tree, Array]]:
        return build_trees(sets) if norm is None else turned_trees(norm, sets, travel)

    def suited_to(self, norm: int, a: Tree, b: Tree) -> "GpuBackend":
        nearest = functools.partial(bounds.trial, norm, a, b, self.run)
        usual = usual_distance(norm, a, Trial(lambda: largest_coordinate(a, b), nearest))
        if usual is None or runtime.cublas_obstacle():
            return self
        return GpuProductBackend(GpuProducts(a, b, usual, self.run), self.run)

    def farthest(
        self, norm: int, own: Tree, other: Tree, escape: Array | None, floor: float
    ) -> tuple[float, Array]:
        return bounds.farthest(norm, own, other, escape, floor, self.run)

    def near(
        self, norm: int, own: Tree, members: Array, other: Tree, among: Array | None, radius: float
    ) -> Array:
        return bounds.distances(norm, own, members, other, among, radius, self.run) <= radius

    def nearest(
        self, norm: int, own: Tree, members: Array, other: Tree, among: Array, count: int
    ) -> Array:
        return bounds.nearest(norm, own, members, other, among, count, self.run)

    def hall_radius(
        self,
        norm: int,
        own: Tree,
        members: Array,
        other: Tree,
        mates: Array | None,
        known: Array | None,
        spare: int = 0,
    ) -> float:
        return bounds.hall_radius(norm, own, members, other, mates, known, spare, self.run)

    def balls(self, norm: int, a: Tree, b: Tree, most_bytes: float) -> Balls:
        return GpuBalls(norm, a, b, most_bytes, self.host)

    def count_neighbours(self, ball: Ball, source: Tree, target: Tree, step: int) -> Array:
        return compact_edges.count_neighbours(ball, source, target, step, self.run)

    def list_neighbours(
        self, ball: Ball, source: Tree, target: Tree, counts: Array, pieces: tuple[Array, Array]
    ) -> Edges:
        return compact_edges.list_neighbours(ball, source, target, counts, pieces, self.run)

    transpose = staticmethod(compact_edges.transpose)

    def listed_graph(self, from_b: Edges, size_a: int) -> Residual:
        a, b = (
            single_cells(cupy, cupy.zeros(size, np.int32)) for size in (size_a, len(from_b.heavy))
        )
        network = Network(a, b, self.transpose(from_b, size_a), from_b)
        return CellResidual(network, ALL_EDGES, Pace(self.run))

    def weighted_network(self, network: Network) -> GpuWeighted:
        pace = Pace(self.run)
        whole, inside = (CellResidual(network, weights, pace) for weights in (ALL_EDGES, INSIDE))

        def on_host() -> Weighted:  # The DFS follows only the edges from B.
            return self.host.weighted_network(in_one_copy(network._replace(from_a=network.from_b)))

        return GpuWeighted(whole, inside, on_host)

    def exchange(self, sweep: Sweep) -> int:
        return exchange(sweep, self.run)


class GpuProductBackend(GpuBackend):
    """The GPU back end for one pair of trees that prune little, by matrix products.

    The device makes every pass over the pairs. The host chooses the passes, as `ProductBackend`
    does on the CPU, from one value for each point. No point may have an escape.
    """

    prunes = False

    def __init__(self, products: GpuProducts, run: Run) -> None:
        super().__init__(run)
        self._products, self.usual_distance = products, products.usual

    def suited_to(self, norm: int, a: Tree, b: Tree) -> GpuBackend:
        return GpuProductBackend(GpuProducts(a, b, self._products.usual, self.run), self.run)

    def farthest(
        self, norm: int, own: Tree, other: Tree, escape: Array | None, floor: float
    ) -> tuple[float, Array]:
        distances = ProductDistances(self._products, np.ones(len(other.points), bool), own)
        outermost = self._products.outermost(self._products.side_of(own))
        value, flags = host_bounds.farthest(distances, outermost, escape, floor)
        return value, cupy.asarray(flags)

    def hall_radius(
        self,
        norm: int,
        own: Tree,
        members: Array,
        other: Tree,
        mates: Array | None,
        known: Array | None,
        spare: int = 0,
    ) -> float:
        members, mates, known = in_one_copy((members, mates, known))
        distances = ProductDistances(self._products, members, other)
        return host_bounds.hall_radius(distances, members, mates, known, spare)

    def balls(self, norm: int, a: Tree, b: Tree, most_bytes: float) -> Balls:
        sizes, trees = (len(a.points), len(b.points)), super().balls(norm, a, b, most_bytes)
        return MirroredBalls(SampledBalls(self._products, sizes, trees, self.run))

    def centres(self, points: Array, group: int) -> Array:
        """One point of each group: in many dimensions, a mean lies where no point does."""
        return take(points, None, group)

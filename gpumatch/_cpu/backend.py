"""The `Backend` that runs every stage on the CPU."""

import math
from typing import Any

import numpy as np

from .._core.backend import Balls, Multiplier, Residual
from .._core.geometry.frame import Thinness, build_turned_trees
from .._core.geometry.metric import Ball, closed_ball
from .._core.layout import Array, Plan, Sweep, Tree
from .._core.network import Edges, Network
from .._core.threads.run import Run
from .edges.balls import CpuBalls
from .edges.leaf_edges import matrix_graph
from .edges.listed_edges import ListedResidual, transpose
from .edges.sampled_edges import SampledBalls
from .exchange import exchange
from .pairs import CpuPairs
from .phases import compact_edges
from .phases.hungarian import CpuWeighted
from .phases.pieces import part_network
from .products.blocks import CpuProducts, largest_coordinate
from .products.scans import Products, Trial, usual_distance
from .push_relabel.flows import FlowResidual
from .push_relabel.forest import forest
from .trees import bounds, tree
from .trees.distances import Distances
from .trees.turning import turn


class CpuBackend(CpuPairs):
    name = "numpy"
    xp: Any = np
    prunes = True
    usual_distance = math.inf
    multiplier: Multiplier | None = None

    @property
    def host(self) -> "CpuBackend":
        return self

    def build_trees(
        self, sets: list[Array], norm: int | None = None, travel: Array | None = None
    ) -> list[tuple[Tree, Array]]:
        def build(sets: list[Array], thinness: Thinness) -> list[tuple[Tree, Array]]:
            return tree.build_trees(sets, self.run, thinness)

        if norm is None:
            return build(sets, Thinness())
        return build_turned_trees(norm, sets, sets, travel, build, turn, self.run)

    def suited_to(self, norm: int, a: Tree, b: Tree) -> "CpuBackend":
        def nearest(count: int) -> tuple[float, float]:
            return self._distances(norm, a, np.ones(len(a.points), bool), b).trial(count)

        usual = usual_distance(norm, a, Trial(lambda: largest_coordinate(a, b), nearest))
        return (
            self if usual is None else ProductBackend(CpuProducts(a, b, usual, self.run), self.run)
        )

    def farthest(
        self, norm: int, own: Tree, other: Tree, escape: Array | None, floor: float
    ) -> tuple[float, Array]:
        distances = self._distances(norm, other, np.ones(len(other.points), bool), own)
        return bounds.farthest(distances, np.arange(len(own.points)), escape, floor)

    def near(
        self, norm: int, own: Tree, members: Array, other: Tree, among: Array | None, radius: float
    ) -> Array:
        distances = self._distances(norm, own, members, other)
        return distances.near(among, closed_ball(norm, radius))

    def nearest(
        self, norm: int, own: Tree, members: Array, other: Tree, among: Array, count: int
    ) -> Array:
        return bounds.nearest(self._distances(norm, own, members, other), among, count)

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
        distances = self._distances(norm, own, members, other)
        return bounds.hall_radius(distances, members, mates, known, spare)

    def filling_radius(
        self, norm: int, own: Tree, members: Array, other: Tree, amounts: Array, wanted: int
    ) -> float:
        return bounds.filling_radius(self._distances(norm, own, members, other), amounts, wanted)

    def balls(self, norm: int, a: Tree, b: Tree, most_bytes: float) -> Balls:
        return CpuBalls(norm, a, b, most_bytes, self.run)

    def count_neighbours(self, ball: Ball, source: Tree, target: Tree, step: int) -> Array:
        return compact_edges.count_neighbours(ball, source, target, step, self.run)

    def list_neighbours(
        self, ball: Ball, source: Tree, target: Tree, counts: Array, pieces: tuple[Array, Array]
    ) -> Edges:
        return compact_edges.list_neighbours(ball, source, target, counts, pieces, self.run)

    def transpose(self, edges: Edges, columns: int) -> Edges:
        return transpose(edges, columns)

    def listed_graph(self, from_b: Edges, size_a: int) -> Residual:
        return ListedResidual(from_b, size_a, self.run)

    def weighted_network(self, network: Network) -> CpuWeighted:
        return part_network(network, self.run)

    def exchange(self, sweep: Sweep) -> int:
        return exchange(sweep, self.run)

    def flow_graph(self, graph: Any) -> Residual:
        return FlowResidual(graph)

    def forest(self, plan: Plan, size_a: int, size_b: int) -> Plan:
        return forest(plan, size_a, size_b)

    def matrix_graph(self, adjacent: Array) -> Residual:
        return matrix_graph(adjacent, self.run)

    def _distances(self, norm: int, own: Tree, members: Array, other: Tree) -> Distances:
        return Distances(norm, own, members, other, self.run)


class ProductBackend(CpuBackend):
    """The CPU back end for one pair of trees that prune little, by matrix products."""

    prunes = False

    def __init__(self, products: Products, run: Run) -> None:
        super().__init__(run)
        self._products, self.usual_distance = products, products.usual

    def farthest(
        self, norm: int, own: Tree, other: Tree, escape: Array | None, floor: float
    ) -> tuple[float, Array]:
        """As `Backend.farthest`, among the outermost points only: a probe finds others sooner."""
        distances = self._distances(norm, other, np.ones(len(other.points), bool), own)
        outermost = self._products.outermost(self._products.side_of(own))
        return bounds.farthest(distances, outermost, escape, floor)

    def balls(self, norm: int, a: Tree, b: Tree, most_bytes: float) -> Balls:
        sizes, trees = (len(a.points), len(b.points)), super().balls(norm, a, b, most_bytes)
        return SampledBalls(self._products, sizes, trees, self.run)

    def suited_to(self, norm: int, a: Tree, b: Tree) -> CpuBackend:
        return ProductBackend(CpuProducts(a, b, self._products.usual, self.run), self.run)

    def centres(self, points: Array, group: int) -> Array:
        """One point of each group: in many dimensions, a mean lies where no point does."""
        return self.sample(points, group)

    def flow_graph(self, graph: Any) -> Residual:
        return graph.adapted(FlowResidual)

    def _distances(self, norm: int, own: Tree, members: Array, other: Tree) -> Distances:
        estimates = self._products.estimates(self._products.side_of(other), members)
        return Distances(norm, own, members, other, self.run, estimates)

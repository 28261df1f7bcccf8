"""The `Backend` that runs every stage on the CPU."""

from typing import Any

import numpy as np

from .._core.backend import Residual
from .._core.frame import build_turned_trees
from .._core.layout import Array, Plan, Tree
from .._core.metric import EUCLIDEAN, Ball, closed_ball
from .._core.network import Edges, Network
from .balls import CpuBalls
from .pairs import CpuPairs
from .phases import compact_edges
from .phases.hungarian import CpuWeighted
from .phases.pieces import part_network
from .push_relabel.flows import FlowResidual
from .push_relabel.forest import forest
from .push_relabel.leaf_edges import matrix_graph
from .push_relabel.listed_edges import ListedResidual, transpose
from .trees import bounds, tree
from .trees.distances import Distances


class CpuBackend(CpuPairs):
    name = "numpy"
    xp: Any = np

    @property
    def host(self) -> "CpuBackend":
        return self

    def build_trees(
        self, sets: list[Array], norm: int | None = None, travel: Array | None = None
    ) -> list[tuple[Tree, Array]]:
        def build(sets: list[Array], length: float = 0.0) -> list[tuple[Tree, Array]]:
            return tree.build_trees(sets, self.run, length)

        if norm != EUCLIDEAN:
            return build(sets)
        return build_turned_trees(sets, sets, build, travel, self.run)

    def farthest(
        self, norm: int, own: Tree, other: Tree, escape: Array | None, floor: float
    ) -> tuple[float, Array]:
        return bounds.farthest(norm, own, other, escape, floor, self.run)

    def near(
        self, norm: int, own: Tree, members: Array, other: Tree, among: Array | None, radius: float
    ) -> Array:
        distances = Distances(norm, own, members, other, self.run)
        return distances.near(among, closed_ball(norm, radius))

    def nearest(
        self, norm: int, own: Tree, members: Array, other: Tree, among: Array, count: int
    ) -> Array:
        return bounds.nearest(Distances(norm, own, members, other, self.run), among, count)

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
        distances = Distances(norm, own, members, other, self.run)
        return bounds.hall_radius(distances, members, mates, known, spare)

    def filling_radius(
        self, norm: int, own: Tree, members: Array, other: Tree, amounts: Array, wanted: int
    ) -> float:
        return bounds.filling_radius(
            Distances(norm, own, members, other, self.run), amounts, wanted
        )

    def balls(self, norm: int, a: Tree, b: Tree, most_bytes: float) -> CpuBalls:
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

    def flow_graph(self, graph: Any) -> Residual:
        return FlowResidual(graph)

    def forest(self, plan: Plan, size_a: int, size_b: int) -> Plan:
        return forest(plan, size_a, size_b)

    def matrix_graph(self, adjacent: Array) -> Residual:
        return matrix_graph(adjacent, self.run)

"""The `Backend` that runs every stage on the CPU."""

from typing import Any

import numpy as np

from .._core.backend import Distances, Residual
from .._core.layout import Array, Tree
from .._core.metric import EUCLIDEAN, Ball, measure_pairs
from .._core.network import Edges, Network
from .._core.run import Run
from .balls import CpuBalls
from .phases import compact_edges
from .phases.hungarian import CpuWeighted
from .phases.pieces import part_network
from .push_relabel.listed_edges import ListedResidual, transpose
from .trees import tree
from .trees.distances import CpuDistances
from .trees.frame import build_turned_trees


class CpuBackend:
    name = "numpy"
    xp: Any = np

    def __init__(self, run: Run) -> None:
        self.run = run

    @property
    def host(self) -> "CpuBackend":
        return self

    def build_trees(self, sets: list[Array], norm: int | None = None) -> list[tuple[Tree, Array]]:
        return (build_turned_trees if norm == EUCLIDEAN else tree.build_trees)(sets, self.run)

    def lengths(self, norm: int, a: Array, b: Array, mate_b: Array) -> Array:
        lengths = np.empty(len(b))

        def measure(first: int, stop: int) -> None:
            measure_pairs(norm, a, b[first:stop], mate_b[first:stop], lengths[first:stop])

        self.run.spread(measure, len(b), len(b) // 2)
        return lengths

    def distances(self, norm: int, source: Tree, members: Array, target: Tree) -> Distances:
        return CpuDistances(norm, source, members, target, self.run)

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

"""The `Backend` that runs every stage on the CPU."""

from typing import Any

import numpy as np

from .._core.backend import Distances, Residual
from .._core.layout import Array, Matching, Tree
from .._core.metric import EUCLIDEAN, Ball, measure_pairs
from .._core.network import Admissible, Duals, Edges, Network
from .._core.run import Run
from .phases import admissible, compact_edges, hungarian
from .push_relabel.cell_edges import CellResidual
from .push_relabel.leaf_edges import list_leaves
from .push_relabel.listed_edges import ListedResidual, transpose
from .push_relabel.tree_edges import TreeResidual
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
        measure_pairs(norm, a, b, mate_b, lengths)
        return lengths

    def distances(self, norm: int, source: Tree, members: Array, target: Tree) -> Distances:
        return CpuDistances(norm, source, members, target)

    def ball_graph(self, ball: Ball, a: Tree, b: Tree) -> Residual:
        return list_leaves(ball, a, b, self.run) or TreeResidual(ball, a, b)

    def count_neighbours(self, ball: Ball, source: Tree, target: Tree, step: int) -> Array:
        return compact_edges.count_neighbours(ball, source, target, step, self.run)

    def list_neighbours(
        self, ball: Ball, source: Tree, target: Tree, counts: Array, pieces: tuple[Array, Array]
    ) -> Edges:
        return compact_edges.list_neighbours(ball, source, target, counts, pieces, self.run)

    def transpose(self, edges: Edges, columns: int) -> Edges:
        return transpose(edges, columns)

    def listed_graph(self, from_b: Edges, size_a: int) -> Residual:
        return ListedResidual(from_b, size_a)

    def network_graph(self, network: Network, inside_pieces: bool) -> Residual:
        if all(len(cells.piece) == len(cells.of_point) for cells in (network.a, network.b)):
            return ListedResidual(
                network.from_b, len(network.a.piece), network.from_a, inside_pieces
            )
        return CellResidual(network, inside_pieces)

    def hungarian_search(self, network: Network, matching: Matching, duals: Duals) -> Array | None:
        return hungarian.hungarian_search(network, matching, duals, self.run)

    def admissible_graph(
        self, network: Network, matching: Matching, duals: Duals, reached: Array
    ) -> Admissible:
        return admissible.admissible_graph(network, matching, duals, reached)

    def augment(
        self, network: Network, matching: Matching, duals: Duals, a: Array, b: Array
    ) -> None:
        matching.mate_a[a], matching.mate_b[b] = b, a
        duals.b[b] = 2 * duals.a[a] - duals.b[b]  # y(b) - 2c, where c was y(b) - y(a)
        hungarian.find_highest(network.b, duals)

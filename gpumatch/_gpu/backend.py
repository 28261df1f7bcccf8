"""The `Backend` that runs the data-parallel stages on the current device and stream."""

import cupy
import numpy as np

from .._core.backend import Distances, Residual
from .._core.layout import Array, Matching, Tree
from .._core.metric import Ball
from .._core.network import Admissible, Duals, Edges, Network, single_cells
from .._core.run import Run
from .._cpu.backend import CpuBackend
from .launch import launch
from .phases import admissible, compact_edges, hungarian
from .push_relabel.cell_edges import CellResidual
from .push_relabel.tree_edges import TreeResidual
from .trees.distances import GpuDistances
from .trees.tree import build_tree


class GpuBackend:
    name = "cupy"
    xp = cupy

    def __init__(self, run: Run) -> None:
        self.run, self.host = run, CpuBackend(run)
        run.synchronise = cupy.cuda.get_current_stream().synchronize

    def build_trees(self, sets: list[Array], norm: int | None = None) -> list[tuple[Tree, Array]]:
        return [build_tree(points) for points in sets]

    def lengths(self, norm: int, a: Array, b: Array, mate_b: Array) -> Array:
        lengths, mate_b = cupy.empty(len(b)), cupy.ascontiguousarray(mate_b, np.int32)
        launch("trees/distances.measure_pairs", len(b), norm, a, b, mate_b, lengths)
        return lengths

    def distances(self, norm: int, source: Tree, members: Array, target: Tree) -> Distances:
        return GpuDistances(norm, source, members, target)

    def ball_graph(self, ball: Ball, a: Tree, b: Tree) -> Residual:
        return TreeResidual(ball, a, b, self.run)

    count_neighbours = staticmethod(compact_edges.count_neighbours)
    list_neighbours = staticmethod(compact_edges.list_neighbours)
    transpose = staticmethod(compact_edges.transpose)

    def listed_graph(self, from_b: Edges, size_a: int) -> Residual:
        a, b = (
            single_cells(cupy, cupy.zeros(size, np.int32)) for size in (size_a, len(from_b.heavy))
        )
        return self.network_graph(Network(a, b, self.transpose(from_b, size_a), from_b), False)

    def network_graph(self, network: Network, inside_pieces: bool) -> Residual:
        return CellResidual(network, inside_pieces, self.run)

    def hungarian_search(self, network: Network, matching: Matching, duals: Duals) -> Array | None:
        return hungarian.hungarian_search(network, matching, duals, self.run)

    def admissible_graph(
        self, network: Network, matching: Matching, duals: Duals, reached: Array
    ) -> Admissible:
        return admissible.admissible_graph(network, matching, duals, reached, self.run)

    def augment(
        self, network: Network, matching: Matching, duals: Duals, a: Array, b: Array
    ) -> None:
        hungarian.augment(network, matching, duals, a, b)

"""The `Backend` that runs the data-parallel stages on the current device and stream."""

import cupy
import numpy as np

from .._core.backend import Distances, Residual
from .._core.layout import Array, Matching, Tree
from .._core.metric import Ball
from .._core.network import Admissible, Duals, Edges, Network, single_cells
from .._core.run import Run
from . import admissible, hungarian
from .launch import launch
from .residual import CellResidual, TreeResidual
from .tree import GpuDistances, build_tree, subset


class GpuBackend:
    name = "cupy"
    xp = cupy

    def __init__(self, run: Run) -> None:
        self.run = run
        run.synchronise = cupy.cuda.get_current_stream().synchronize

    def build_trees(self, sets: list[Array], norm: int | None = None) -> list[tuple[Tree, Array]]:
        return [build_tree(points) for points in sets]

    def lengths(self, norm: int, a: Array, b: Array, mate_b: Array) -> Array:
        lengths, mate_b = cupy.empty(len(b)), cupy.ascontiguousarray(mate_b, np.int32)
        launch("distances.measure_pairs", len(b), norm, a, b, mate_b, lengths)
        return lengths

    def distances(self, norm: int, source: Tree, members: Array, target: Tree) -> Distances:
        return GpuDistances(norm, source, members, target)

    def ball_graph(self, ball: Ball, a: Tree, b: Tree) -> Residual:
        return TreeResidual(ball, a, b, self.run)

    def count_neighbours(self, ball: Ball, source: Tree, target: Tree, step: int) -> Array:
        counts = cupy.empty(len(source.points), np.int64)
        launch(
            "compact_edges.count_neighbours",
            len(counts),
            ball,
            source,
            target,
            subset(target),
            step,
            counts,
        )
        return counts

    def list_neighbours(
        self, ball: Ball, source: Tree, target: Tree, counts: Array, pieces: tuple[Array, Array]
    ) -> Edges:
        start = cupy.concatenate((cupy.zeros(1, np.int64), cupy.cumsum(counts)))
        edges = Edges(
            start, cupy.empty(len(counts), np.int64), cupy.empty(int(start[-1]), np.int32)
        )
        launch(
            "compact_edges.list_neighbours",
            len(counts),
            ball,
            source,
            target,
            subset(target),
            *pieces,
            edges,
        )
        return edges

    def transpose(self, edges: Edges, columns: int) -> Edges:
        keys = cupy.empty(len(edges.head), np.int64)
        launch("compact_edges.transposed_keys", len(edges.heavy), edges, keys)
        keys.sort()
        marks = cupy.arange(2 * columns + 1, dtype=np.int64) << 32
        bounds = cupy.searchsorted(keys, marks) if len(keys) else cupy.zeros_like(marks)
        return Edges(bounds[::2].copy(), bounds[1::2].copy(), keys.astype(np.int32))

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

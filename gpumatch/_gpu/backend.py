"""The `Backend` that runs the data-parallel stages on the current device and stream."""

import cupy
import numpy as np

from .._core.arrays import moved, to_host
from .._core.backend import Distances, Residual, Weighted
from .._core.layout import Array, Tree
from .._core.network import ALL_EDGES, INSIDE, Edges, Network, single_cells
from .._core.run import Run
from .._cpu.backend import CpuBackend
from .balls import GpuBalls
from .launch import launch
from .phases import compact_edges
from .phases.hungarian import GpuWeighted
from .push_relabel.cell_edges import CellResidual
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

    def balls(self, norm: int, a: Tree, b: Tree, most_bytes: float) -> GpuBalls:
        return GpuBalls(norm, a, b, self.host)

    count_neighbours = staticmethod(compact_edges.count_neighbours)
    list_neighbours = staticmethod(compact_edges.list_neighbours)
    transpose = staticmethod(compact_edges.transpose)

    def listed_graph(self, from_b: Edges, size_a: int) -> Residual:
        a, b = (
            single_cells(cupy, cupy.zeros(size, np.int32)) for size in (size_a, len(from_b.heavy))
        )
        network = Network(a, b, self.transpose(from_b, size_a), from_b)
        return CellResidual(network, ALL_EDGES, self.run)

    def weighted_network(self, network: Network) -> GpuWeighted:
        whole, inside = (
            CellResidual(network, weights, self.run) for weights in (ALL_EDGES, INSIDE)
        )

        def on_host() -> Weighted:  # the DFS follows only the edges from B
            copy = moved(network._replace(from_a=Edges(None, None, None)), to_host)
            return self.host.weighted_network(copy._replace(from_a=copy.from_b))

        return GpuWeighted(whole, inside, on_host)

"""Parts the edges of each form of graph into those inside pieces and those between them."""

import numpy as np

from ..._core.layout import Array, Tree, lifted
from ..._core.network import ALL_EDGES, BETWEEN, INSIDE, Network, Pieces
from ..._core.threads.run import Run
from ..._jit import lanes
from ..._jit.compiler import kernel
from ..._jit.lanes import WIDTH
from ..edges.cell_edges import CellResidual
from ..edges.leaf_lists import LeafEdges, entries
from ..edges.tree_edges import Walker
from ..trees.tree import fitted_tree
from .hungarian import CpuWeighted


def part_network(network: Network, run: Run) -> CpuWeighted:
    inside = CellResidual(network, INSIDE, run)
    between = CellResidual(network, BETWEEN, run, inside.minima)
    piece = network.a.piece[network.a.of_point]
    return CpuWeighted(CellResidual(network, ALL_EDGES, run), inside, between, piece)


def lifted_walker(tree: Tree, piece: Array, apart: float) -> Walker:
    """A walker of the tree with each piece at its own height, so that no edge joins two."""
    return Walker(lifted(np, tree, fitted_tree(piece[:, None] * apart)))


def part_leaves(
    from_a: LeafEdges, from_b: LeafEdges, pieces: Pieces, run: Run
) -> list[tuple[LeafEdges, LeafEdges]]:
    """Split each side's edges in two: those inside pieces, and all of the boundary's leaves."""
    a, b = (np.pad(piece, (0, WIDTH)) for piece in (pieces.a, pieces.b))
    return list(zip(_part(from_a, a, b, run), _part(from_b, b, a, run), strict=True))


def _part(edges: LeafEdges, own: Array, theirs: Array, run: Run) -> tuple[LeafEdges, LeafEdges]:
    parts = edges._replace(mask=np.empty_like(edges.mask)), edges._replace(start=edges.start.copy())
    leaves = len(edges.start) // (WIDTH + 1)
    run.spread(lambda *share: _sort_out(edges, own, theirs, *parts, *share), leaves, len(own))
    return parts


@kernel
def _sort_out(
    edges: LeafEdges,
    own: Array,
    theirs: Array,
    inside: LeafEdges,
    between: LeafEdges,
    first: int,
    stop: int,
) -> None:
    for leaf in range(first, stop):
        crosses = 0
        for point in range(leaf * WIDTH, (leaf + 1) * WIDTH):
            begin, end = entries(edges, point)
            for k in range(begin, end):
                same = lanes.equal(lanes.load(theirs, edges.leaf[k]), own[point])
                inside.mask[k] = edges.mask[k] & same
                crosses |= edges.mask[k] & ~same
        if not crosses:
            for index in range(leaf * (WIDTH + 1), (leaf + 1) * (WIDTH + 1)):
                between.start[index] = 0

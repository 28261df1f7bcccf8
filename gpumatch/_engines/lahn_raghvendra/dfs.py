"""The second stage of a phase: a DFS from each free point of B. It always runs on the CPU.

Each vertex has a cursor, and the edges before it are the visited ones. An edge becomes visited
only when the DFS backs out of it. It stays so, which deletes it, unless the DFS finds a path
that affects its piece.
"""

from typing import NamedTuple

import numpy as np

from ..._core.layout import FREE, Array
from ..._core.network import DEAD_END, Admissible
from ..._core.run import Run
from ..._jit.compiler import inline, kernel


class _State(NamedTuple):
    cursor: Array
    kept: Array  # each vertex's cursor as it was when the present DFS began
    visitor: Array  # for each vertex, the last DFS to visit it
    visited: Array  # the vertices that the present DFS has visited
    path: Array
    affecter: Array  # for each piece, the last DFS whose path affected it


def augment_along_admissible_paths(graph: Admissible, run: Run) -> tuple[int, Array, Array]:
    """Augment until no admissible path is left. Returns how many, and the new pairs."""
    vertices, before = len(graph.dual), graph.mate.copy()
    visitor, visited, path = np.full((3, vertices), -1, np.int32)
    affecter = np.full(graph.piece.max(initial=0) + 1, -1, np.int32)
    state = _State(graph.start.copy(), graph.start.copy(), visitor, visited, path, affecter)
    paths, affected, visits = _search_from_free_points(graph, state)
    run.counts.update(augmenting_paths=paths, affected_pieces=affected, edge_visits=visits)
    changed = np.flatnonzero(graph.mate != before)
    return paths, graph.point[changed], graph.mate[changed]


@kernel
def _search_from_free_points(graph: Admissible, state: _State) -> tuple[int, int, int]:
    paths = affected = edge_visits = 0
    for search in range(len(graph.free_b)):
        length, visited, visits = _dfs(graph, state, search)
        edge_visits += visits
        if length:
            _augment(graph, state, graph.free_b[search], length)
            affected += _keep_affected_pieces(graph, state, search, length, visited)
            paths += 1
    return paths, affected, edge_visits


@inline
def _dfs(graph: Admissible, state: _State, search: int) -> tuple[int, int, int]:
    """Returns the vertices on the path found (0 if none), those visited, and the edges tried."""
    length = visited = visits = 0
    entered = graph.free_cluster[search]
    while True:
        if entered >= 0:
            state.visitor[entered], state.kept[entered] = search, state.cursor[entered]
            state.path[length], state.visited[visited] = entered, entered
            length, visited = length + 1, visited + 1
        vertex = state.path[length - 1]
        edge, stop = state.cursor[vertex], graph.start[vertex + 1]
        entered = DEAD_END
        while edge < stop:
            head = graph.head[edge]
            visits += 1
            if head == FREE or (head != DEAD_END and state.visitor[head] != search):
                entered = head
                break
            edge += 1
        state.cursor[vertex] = edge
        if entered == FREE:
            return length, visited, visits
        if entered == DEAD_END:
            length -= 1
            if not length:
                return 0, visited, visits


@inline
def _augment(graph: Admissible, state: _State, b: int, length: int) -> None:
    """Hand each point of B on the path to the next point of A.

    Across an edge of weight 1 its dual falls by 2, which takes it out of its cluster.
    """
    for step in range(1, length, 2):
        tail, cluster = state.path[step - 1], state.path[step]
        edge = state.cursor[cluster]
        graph.mate[edge], b = b, graph.mate[edge]
        graph.head[edge] = tail if graph.dual[tail] == graph.dual[cluster] else DEAD_END


@inline
def _keep_affected_pieces(
    graph: Admissible, state: _State, search: int, length: int, visited: int
) -> int:
    """Restore the edges visited in the pieces that the path touches. Returns their number."""
    affected = 0
    for step in range(length):
        piece = graph.piece[state.path[step]]
        affected += state.affecter[piece] != search
        state.affecter[piece] = search
    for k in range(visited):
        vertex = state.visited[k]
        if state.affecter[graph.piece[vertex]] == search:
            state.cursor[vertex] = state.kept[vertex]
    return affected

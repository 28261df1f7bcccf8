// Prunes the admissible graph to what lies between free points, before the host's DFS sees it.
#include "network.cuh"

// A cell's state. A kept cell of A has its depth instead, and later every kept cell its vertex.
constexpr int CLOSED = -2, OPEN = -1;

struct Phase { Network network; Matching matching; Duals duals; Span<int> state_a, state_b; };

// Whether a pair runs from a lowest cluster to a highest, so that a path can go on.
__device__ bool joins_clusters(const Phase& phase, int a, int b) {
  return a >= 0 && b >= 0 && phase.duals.a[a] == phase.duals.lowest[phase.network.a.of_point[a]] &&
         phase.duals.b[b] == phase.duals.highest[phase.network.b.of_point[b]];
}

__device__ void keep(const Phase& phase, const Frontier& frontier, int a) {
  int cell = phase.network.a.of_point[a];
  if (atomicCAS(&phase.state_a[cell], OPEN, (int)frontier.round + 1) == OPEN) frontier.add(cell);
}

KERNEL open_clusters(Phase phase, Frontier frontier) {
  FOR_EACH(b, phase.matching.mate_b.length) {
    int a = phase.matching.mate_b[b];
    if (a == FREE || (joins_clusters(phase, a, b) && phase.state_a.now(phase.network.a.of_point[a]) != CLOSED))
      phase.state_b[phase.network.b.of_point[b]] = OPEN;
  }
  FOR_EACH(a, phase.matching.mate_a.length) if (phase.matching.mate_a[a] == FREE) keep(phase, frontier, a);
}

KERNEL search_backwards(Phase phase, Frontier frontier) {
  int count = frontier.begin_round();
  const Edges& edges = phase.network.from_a;
  FOR_EACH(k, count) {
    int cell = frontier[k];
    for (Long e = edges.start[cell]; e < edges.start[cell + 1]; ++e) {
      int other = edges.head[e];
      if (phase.duals.highest[other] != phase.duals.lowest[cell] + (e >= edges.heavy[cell])) continue;
      if (phase.state_b.now(other) != OPEN || atomicCAS(&phase.state_b[other], OPEN, 0) != OPEN) continue;
      for (int b = phase.network.b.start[other]; b < phase.network.b.start[other + 1]; ++b)
        if (joins_clusters(phase, phase.matching.mate_b[b], b)) keep(phase, frontier, phase.matching.mate_b[b]);
    }
  }
}

// emit(head, point) for each edge out of a vertex; an edge out of B has no point.
template <class Emit> __device__ void each_edge(const Phase& phase, int cell, bool of_a, Emit emit) {
  const Network& network = phase.network;
  if (!of_a) {
    const Edges& edges = network.from_b;
    for (Long e = edges.start[cell]; e < edges.start[cell + 1]; ++e) {
      int other = edges.head[e];
      if (phase.state_a[other] >= 0 && phase.duals.highest[cell] == phase.duals.lowest[other] + (e >= edges.heavy[cell]))
        emit(phase.state_a[other], -1);
    }
    return;
  }
  for (int a = network.a.start[cell]; a < network.a.start[cell + 1]; ++a)
    if (phase.matching.mate_a[a] == FREE) emit(FREE, a);
  for (int a = network.a.start[cell]; a < network.a.start[cell + 1]; ++a) {
    int b = phase.matching.mate_a[a];
    if (joins_clusters(phase, a, b) && phase.state_b[network.b.of_point[b]] >= 0)
      emit(phase.state_b[network.b.of_point[b]], a);
  }
}

// For each vertex: its degree, then its dual, then its piece.
KERNEL describe_vertices(Phase phase, Span<Long> cells, Long clusters_a, Span<int> table) {
  FOR_EACH(vertex, cells.length) {
    int cell = cells[vertex], degree = 0;
    bool of_a = vertex < clusters_a;
    each_edge(phase, cell, of_a, [&](int, int) { ++degree; });
    table[vertex] = degree;
    table[cells.length + vertex] = of_a ? phase.duals.lowest[cell] : phase.duals.highest[cell];
    table[2 * cells.length + vertex] = of_a ? phase.network.a.piece[cell] : phase.network.b.piece[cell];
  }
}

// The edges out of A go in `pairs`: heads, points, mates. Those out of B go in `keys`, which
// sorted put first the edge that is nearest to a free point.
KERNEL list_edges(Phase phase, Span<Long> cells, Long clusters_a, Span<Long> stop, Span<int> pairs, Span<Long> keys) {
  Long size = pairs.length / 3;
  FOR_EACH(vertex, cells.length) {
    Long e = vertex ? stop[vertex - 1] : 0;
    each_edge(phase, cells[vertex], vertex < clusters_a, [&](int head, int a) {
      if (a < 0) keys[e - size] = vertex << 32 | head;
      else pairs[e] = head, pairs[size + e] = a, pairs[2 * size + e] = phase.matching.mate_a[a];
      ++e;
    });
  }
}

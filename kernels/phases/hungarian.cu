// The Hungarian search by delta-stepping, and the dual update. Distances are as in
// _cpu/phases/hungarian.py: one for each cell of A, then one for each of B.
#include "network.cuh"

struct Search {
  Span<int> distance;
  Span<int> queued;  // the last round in which each cell joined the frontier
  Span<unsigned long long> visits;
  Long end;  // the present bucket holds the distances below this
};

// Kept after the frontier's counts, so that the host reads all of them in one look.
constexpr int NEAREST = 3;  // the distance of the nearest free point of A
constexpr int BEYOND = 4;   // whether any cell waits for a later bucket

__device__ void relax(const Search& search, const Frontier& frontier, int cell, int distance) {
  if (distance >= search.distance.now(cell) || distance > frontier.counts.now(NEAREST)) return;
  if (distance >= atomicMin(&search.distance[cell], distance)) return;
  if (distance >= search.end) frontier.counts[BEYOND] = 1;
  else if (atomicMax(&search.queued[cell], (int)frontier.round + 2) < frontier.round + 2) frontier.add(cell);
}

KERNEL seed_free_points(Network network, Matching matching, Search search, Frontier frontier) {
  FOR_EACH(b, matching.mate_b.length)
    if (matching.mate_b[b] == FREE) relax(search, frontier, network.a.piece.length + network.b.of_point[b], 0);
}

KERNEL open_bucket(Search search, Long begin, Frontier frontier) {
  frontier.begin_round();
  FOR_EACH(cell, search.distance.length) {
    int distance = search.distance[cell];
    if (distance >= begin && distance < search.end) frontier.add(cell);
    else if (distance >= search.end && distance < FAR) frontier.counts[BEYOND] = 1;
  }
}

KERNEL relax_edges(Network network, Matching matching, Duals duals, Search search, Frontier frontier) {
  int count = frontier.begin_round(), cells_a = duals.lowest.length;
  const Edges& edges = network.from_b;
  FOR_EACH(k, count) {
    int cell = frontier[k], level = search.distance.now(cell);
    if (cell >= cells_a) {
      cell -= cells_a;
      int base = level - duals.highest[cell];
      for (Long e = edges.start[cell]; e < edges.start[cell + 1]; ++e)
        relax(search, frontier, edges.head[e], base + (e >= edges.heavy[cell]) + duals.lowest[edges.head[e]]);
      atomicAdd(&search.visits[0], (unsigned long long)(edges.start[cell + 1] - edges.start[cell]));
      continue;
    }
    for (int a = network.a.start[cell]; a < network.a.start[cell + 1]; ++a) {
      int b = matching.mate_a[a];
      if (b == FREE) {
        atomicMin(&frontier.counts[NEAREST], level);
        continue;
      }
      int other = network.b.of_point[b];
      relax(search, frontier, cells_a + other, level + duals.a[a] - duals.lowest[cell] + duals.highest[other] - duals.b[b]);
    }
  }
}

KERNEL update_duals(Network network, Matching matching, Duals duals, Span<int> distance, Long nearest) {
  FOR_EACH(cell, duals.lowest.length) {
    if (distance[cell] >= nearest) continue;
    int lowest = duals.lowest[cell] += nearest - distance[cell];
    for (int a = network.a.start[cell]; a < network.a.start[cell + 1]; ++a) {
      if (duals.a[a] >= lowest) continue;
      duals.b[matching.mate_a[a]] += lowest - duals.a[a];
      duals.a[a] = lowest;
    }
  }
  FOR_EACH(b, duals.b.length) if (matching.mate_b[b] == FREE) duals.b[b] += nearest;
}

KERNEL find_highest(Cells cells, Duals duals) {
  FOR_EACH(cell, duals.highest.length) {
    int highest = -FAR;
    for (int b = cells.start[cell]; b < cells.start[cell + 1]; ++b) highest = max(highest, duals.b[b]);
    duals.highest[cell] = highest;
  }
}

// Takes in the pairs that the DFS changed: their points of A, then those of B.
KERNEL augment(Matching matching, Duals duals, Span<int> pairs) {
  FOR_EACH(k, pairs.length / 2) {
    int a = pairs[k], b = pairs[pairs.length / 2 + k];
    matching.mate_a[a] = b;
    matching.mate_b[b] = a;
    duals.b[b] = 2 * duals.a[a] - duals.b[b];
  }
}

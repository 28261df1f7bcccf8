// The edges of the compact network: counted, listed by weight, and turned round.
#include "network.cuh"
#include "trees/tree.cuh"

template <class Visit>
__device__ void each_neighbour(const Query& query, Span<unsigned> used, Visit visit) {
  walk(query.tree, [&](int block) { return query.near(block, used[block]); },
       [](int, unsigned lanes) { return next_lane(lanes, 0); },
       [&](int point) { return visit(point), true; });
}

KERNEL count_neighbours(Ball ball, Tree source, Tree target, Span<unsigned> used, Long step, Span<Long> counts) {
  FOR_EACH(point, counts.length) {
    Long count = 0;
    if (point / WIDTH % step == 0) each_neighbour(Query(target, ball, source, point), used, [&](int) { ++count; });
    counts[point] = count;
  }
}

KERNEL list_neighbours(Ball ball, Tree source, Tree target, Span<unsigned> used, Span<int> own, Span<int> theirs, Edges edges) {
  FOR_EACH(point, own.length) {
    Long light = edges.start[point], heavy = edges.start[point + 1];
    each_neighbour(Query(target, ball, source, point), used, [&](int other) {
      edges.head[theirs[other] == own[point] ? light++ : --heavy] = other;
    });
    edges.heavy[point] = light;
  }
}

// Sorted, these keys are the edges from the other side: by head, then weight, then tail.
KERNEL transposed_keys(Edges edges, Span<Long> keys) {
  FOR_EACH(tail, edges.heavy.length)
    for (Long e = edges.start[tail]; e < edges.start[tail + 1]; ++e)
      keys[e] = (2 * (Long)edges.head[e] + (e >= edges.heavy[tail])) << 32 | tail;
}

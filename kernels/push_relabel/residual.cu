// The steps before a global relabel and after a run of pushes.
#include "push_relabel/residual.cuh"

KERNEL start_search(Matching matching, Labels labels, Frontier frontier) {
  FOR_EACH(point, labels.target.length) labels.target[point] = FAR;
  FOR_EACH(point, labels.source.length) {
    bool free = point < matching.mate_a.length && matching.mate_a[point] == FREE;
    labels.source[point] = free ? 0 : FAR;
    if (free) frontier.add(point);
  }
}

// `totals` gets how many free points of B have an augmenting path, and the highest of their labels.
KERNEL queue_active(Matching matching, Labels labels, Span<int> queue, Span<int> totals) {
  FOR_EACH(b, matching.mate_b.length) {
    if (matching.mate_b[b] != FREE || labels.target[b] == FAR) continue;
    queue[atomicAdd(&totals[0], 1)] = b;
    atomicMax(&totals[1], labels.target[b]);
  }
}

KERNEL drop_old_mates(Matching matching) {
  FOR_EACH(b, matching.mate_b.length) if (matching.mate_b[b] >= 0) matching.mate_b[b] = FREE;
}

KERNEL copy_new_mates(Matching matching) {
  FOR_EACH(a, matching.mate_a.length) if (matching.mate_a[a] >= 0) matching.mate_b[matching.mate_a[a]] = a;
}

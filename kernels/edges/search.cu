// These kernels run before and after a search.
#include "edges/search.cuh"

TEAM_KERNEL start_search(Search search) {
  const Matching& matching = search.matching;
  FOR_EACH(b, search.labels.target.length) {
    search.labels.target[b] = FAR;
    if (b < matching.mate_b.length && matching.mate_b[b] == FREE) atomicAdd(&search[FREE_ON_B], 1);
  }
  FOR_EACH(a, search.labels.source.length) {
    bool free = a < matching.mate_a.length && matching.mate_a[a] == FREE;
    search.labels.source[a] = free ? 0 : FAR;
    if (free) search.queue[next_index(&search[TAIL])] = a;
  }
  if (is_last_block(search)) next_step(search);
}

// This lists the free points of B that have an augmenting path, and finds their highest label.
KERNEL queue_active(Search search, Span<int> active) {
  if (!search[DONE]) return;
  FOR_EACH(b, search.matching.mate_b.length) {
    if (search.matching.mate_b[b] != FREE || search.labels.target[b] == FAR) continue;
    active[atomicAdd(&search[ACTIVE], 1)] = b;
    atomicMax(&search[DEEPEST], search.labels.target[b]);
  }
}

KERNEL flag_reached(Span<int> labels, Span<bool> reached) {
  FOR_EACH(point, reached.length) reached[point] = labels[point] < FAR;
}

// The Hungarian search is in edges/search.cuh, and the DFS is on the host.
#include "common.cuh"

// Takes in the pairs that the DFS changed: their points of A, those of B, and their weights.
KERNEL augment(Matching matching, Span<signed char> weight, Span<int> pairs) {
  Long count = pairs.length / 3;
  FOR_EACH(k, count) {
    int a = pairs[k], b = pairs[count + k];
    matching.mate_a[a] = b;
    matching.mate_b[b] = a;
    weight[b] = pairs[2 * count + k];
  }
}

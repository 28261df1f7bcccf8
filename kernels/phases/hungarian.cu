// What the Hungarian search adds to the rounds of a breadth-first search: the step from one
// dual to the next. Labels are as in _cpu/push_relabel/search.py.
#include "push_relabel/residual.cuh"

// Kept after the frontier's counts, so that the host reads all of them in one look.
constexpr int FREE_FOUND = 3;  // whether the level has a free point of B
constexpr int GOES_ON = 4;     // whether it has any point that may lead to another level

// Ends the level that began at step `crossing`, and queues all its points of A to cross from.
KERNEL close_level(Matching matching, Labels labels, Long crossing, Frontier frontier) {
  frontier.begin_round();
  FOR_EACH(a, matching.mate_a.length) {
    if (labels.source[a] <= crossing || labels.source[a] == FAR) continue;
    frontier.add(a);
    frontier.counts[GOES_ON] = frontier.round;
  }
  FOR_EACH(b, matching.mate_b.length) {
    if (labels.target[b] < crossing || labels.target[b] == FAR) continue;
    frontier.counts[matching.mate_b[b] == FREE ? FREE_FOUND : GOES_ON] = frontier.round;
  }
}

// Part of the round that crosses: the mates beyond that level's pairs of weight 1 join the next.
KERNEL cross_pairs(Matching matching, Span<signed char> weight, Labels labels, Long crossing, Frontier frontier) {
  FOR_EACH(b, matching.mate_b.length) {
    if (!weight[b] || labels.target[b] < crossing || labels.target[b] >= frontier.round) continue;
    labels.source[matching.mate_b[b]] = frontier.round + 1;
    frontier.add(matching.mate_b[b]);
  }
}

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

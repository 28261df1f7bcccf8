// These pushes work on any form of the edges. The labels are as in _cpu/push_relabel/residual.py.
#pragma once
#include "edges/search.cuh"

constexpr int CONTESTED = -2, INTERRUPTED = -3;

struct Pushes {
  Matching matching;
  Labels labels;
  // Each element has a free point of B, and later whichever point that one evicts.
  Span<int> active;
  Long attempts;  // Each element may make so many attempts.
  Turn turn;
};

// Of all the teams that see a point with this label, one gets it.
__device__ inline bool claim(const Team& team, const Labels& labels, int a, int label) {
  return team.vote(!team.lane && atomicCAS(&labels.source[a], label, label + 1) == label);
}

// take(task, b, floor) claims a lowest neighbour and returns it, or CONTESTED, or INTERRUPTED, or
// FREE if b has none; it raises `floor` to their label, and may use the task's x, y and z.
// mate_a is written by exchange, so a point of B is always either in a pair or with one team.
template <class Take> __device__ void push(Team& team, const Pushes& pushes, Take take) {
  const Matching& matching = pushes.matching;
  each_item(team, pushes.turn, pushes.active.length, [&](Task& task) {
    int b = team.from(0, pushes.active.now(task.item));
    for (; b != FREE && task.w < pushes.attempts; ++task.w, task.top = FRESH, --team.budget) {
      int floor = team.from(0, pushes.labels.target.now(b));
      int a = team.tired() ? INTERRUPTED : take(task, b, floor), next = a == FREE ? FREE : b;
      if (a == INTERRUPTED) {
        if (!team.lane) pushes.active[task.item] = b;
        return false;
      }
      if (!team.lane) pushes.labels.target[b] = floor;
      if (!team.lane && a >= 0) {
        matching.mate_b[b] = a;
        __threadfence();  // Whoever evicts b writes there too, and must come second.
        next = atomicExch(&matching.mate_a[a], b);
        // This fence pairs with the one above, in the team that matched the evicted point.
        // The emulator cannot tell if it is missing, since it never sends a store ahead of an atomic.
        __threadfence();
        if (next >= 0) matching.mate_b[next] = FREE;
      }
      b = team.from(0, next);
    }
    return true;
  });
}

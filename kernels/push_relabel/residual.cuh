// What push-relabel does whatever holds the edges. Labels are as in _cpu/push_relabel/residual.py.
#pragma once
#include "common.cuh"

struct Labels { Span<int> source, target; };

constexpr int ATTEMPTS = 4;  // pushes that a thread tries in one launch

// A search has claimed a point of the second side: go on to its mate.
__device__ inline void discover(const Matching& matching, const Labels& labels, const Frontier& frontier, int point) {
  labels.target[point] = frontier.round;
  int mate = matching.mate_b[point];
  if (mate < 0) return;
  labels.source[mate] = frontier.round + 1;
  frontier.add(mate);
}

// Of all the threads that see a point with this label, one gets it.
__device__ inline bool claim(const Labels& labels, int a, int label) {
  return atomicCAS(&labels.source[a], label, label + 1) == label;
}

// Each place in the queue holds a free point of B, or FREE once its chain of pushes has ended.
// take(b, floor) claims a lowest neighbour and returns it, or CONTESTED, or FREE if b has none;
// it raises `floor` to their label. Only mate_a is written, by exchange, so every point of B is
// always in exactly one place.
constexpr int CONTESTED = -2;

template <class Take>
__device__ void push(const Matching& matching, const Labels& labels, Span<int> queue, Take take) {
  FOR_EACH(k, queue.length) {
    int b = queue[k];
    for (int attempt = 0; b != FREE && attempt < ATTEMPTS; ++attempt) {
      int floor = labels.target.now(b);
      int a = take(b, floor);
      labels.target[b] = floor;
      if (a != CONTESTED) b = a == FREE ? FREE : atomicExch(&matching.mate_a[a], b);
    }
    queue[k] = b;
  }
}

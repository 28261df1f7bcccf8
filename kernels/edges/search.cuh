// This is the search of _cpu/edges/search.py. It is a global relabel or, given weights, a Hungarian
// search by delta-stepping with delta = 1.
// Its whole state is on the device. All blocks share a wide step. The last of them to finish plans
// the next, and runs the thin ones that follow by itself, so no block ever waits for another.
#pragma once
#include "team.cuh"

struct Labels { Span<int> source, target; };

// These index the turn's counts, after its own two. `_gpu/edges/search.py` reads them.
enum { DONE = 2, LAUNCHES, ACTIVE, DEEPEST, FREE_ON_B, FREE_FOUND, STEPS, BUCKET, STOP, TAIL,
       FIRST, CROSSING, BUCKET_START, LATER, LAST_STEP, ARRIVED, CROSSINGS };

// One block takes a step of up to this many points by itself, which is three rounds of its 32
// teams. With more, the rest of a large GPU would be idle for longer than a launch takes.
constexpr int THIN = 96;

struct Search {
  Matching matching;  // Its first side is the one that the search starts from.
  Labels labels;
  // This marks the seen points of the second side, in a form that suits the edges.
  Span<unsigned> seen;
  Span<int> queue;
  Span<signed char> weight;
  Span<int> later;
  // So many free points of the second side need not be found. With -1, the search goes to the end.
  Long stuck;
  Turn turn;

  __device__ int now(int index) const { return turn.counts.now(index); }
  __device__ int& operator[](int index) const { return turn.counts[index]; }

  // Once a point of the second side has been claimed, this goes on to its mate.
  __device__ void discover(int point, int steps) const {
    int mate = matching.mate_b[point];
    labels.target[point] = steps - 1;
    if (mate == FREE) atomicAdd(&(*this)[FREE_FOUND], 1);
    else if (mate >= 0 && weight.length && weight[point]) later[atomicAdd(&(*this)[LATER], 1)] = mate;
    else if (mate >= 0) labels.source[mate] = steps, queue[next_index(&(*this)[TAIL])] = mate;
  }
};

// Returns whether all other blocks are done, with their writes visible.
__device__ inline bool is_last_block(const Search& search) {
  __shared__ bool last;
  __threadfence();
  __syncthreads();
  if (!threadIdx.x && (last = atomicAdd(&search[ARRIVED], 1) == gridDim.x - 1)) search[ARRIVED] = 0, ++search[LAUNCHES];
  __syncthreads();
  __threadfence();
  return last;
}

// A whole block calls this. It returns the size of the next step, or -1 if the search is over.
__device__ inline int next_step(const Search& s) {
  int tail = s.now(TAIL), step = s.now(STEPS), waiting = s.now(LATER), last = s.now(LAST_STEP), first = s.now(STOP);
  bool weighted = s.weight.length, spreads = first < tail;
  if (!last && s.stuck >= 0 && s.now(FREE_FOUND) >= s.now(FREE_ON_B) - s.stuck) last = step ? step + step / 8 + 1 : -1;
  bool crosses = !spreads && weighted && !s.now(FREE_FOUND) && (s.now(BUCKET_START) < tail || waiting);
  bool over = (last && step > last) || !(spreads || crosses);
  if (crosses) first = s.now(BUCKET_START);
  for (int k = threadIdx.x; crosses && k < waiting; k += blockDim.x)
    s.labels.source[s.queue[tail + k] = s.later.now(k)] = step + 1;
  __syncthreads();
  if (!threadIdx.x) {
    s[DONE] = over, s[LAST_STEP] = last, s[RESUMING] = 0;
    if (!over) s[FIRST] = first, s[STOP] = tail, s[STEPS] = step + 1, s[CROSSING] = crosses;
    if (crosses) s[BUCKET_START] = tail, s[TAIL] = tail + waiting, s[LATER] = 0, s[CROSSINGS + s[BUCKET]++] = step;
  }
  __syncthreads();
  return over ? -1 : tail - first;
}

// edges.expand(team, task, search, point, steps) finds a point's unseen neighbours, each once.
template <class Edges> __device__ void run_search(const Edges& light, const Edges& heavy, const Search& search) {
  if (search.now(DONE)) return;
  Team team(search.turn);
  for (bool alone = false;; alone = true) {
    int first = search.now(FIRST), size = search.now(STOP) - first, steps = search.now(STEPS);
    const Edges& edges = search.now(CROSSING) ? heavy : light;
    each_item(team, search.turn, size, [&](Task& task) {
      return edges.expand(team, task, search, search.queue.now(first + task.item), steps);
    }, alone);
    if (alone) __syncthreads(); else if (!is_last_block(search)) return;
    if (search.now(PAUSED)) {
      if (!threadIdx.x) search[RESUMING] = 1;
      return;
    }
    size = next_step(search);
    if (size < 0 || size > THIN) return;
    team.budget -= WIDTH;
  }
}

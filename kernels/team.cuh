// Half a warp works on each item, and no launch outlasts its budget: a team that has spent it
// puts its item down, wherever it has got to, and takes it up again in the next launch.
#pragma once
#include "common.cuh"

constexpr int WIDTH = 16;
constexpr int DEPTH = 8;  // of a tree: 16^8 is more than the most points allowed
constexpr int FRESH = -2;

#define TEAM_KERNEL KERNEL __launch_bounds__(512, 1)

// All that a team needs to go on with an item. Every lane has the same copy.
struct Task {
  int item;
  int top;  // of the stack of a walk, or FRESH before it begins
  int blocks[DEPTH];
  unsigned lanes[DEPTH];
  Long x, y;  // these four are the kernel's own, and start as 0
  int z, w;
};

constexpr int CURSOR = 0, PAUSED = 1;

struct Turn {
  Span<int> counts;
  Span<Task> paused;  // one for each team, with 1 added to its item
  Long budget;

  __device__ bool finished(int items) const { return counts.now(CURSOR) >= items && !counts.now(PAUSED); }
};

// Its lanes must all take the same branches, so whatever others may be changing is voted on.
struct Team {
  int lane = threadIdx.x % WIDTH;
  unsigned members = 0xffffu << (threadIdx.x & WIDTH);
  Long budget;

  __device__ explicit Team(const Turn& turn) : budget(turn.budget) {}
  __device__ bool tired() const { return budget <= 0; }
  __device__ bool in(unsigned lanes) const { return lanes >> lane & 1; }
  __device__ unsigned vote(bool yes) const {
    return (__ballot_sync(members, yes) & members) >> (threadIdx.x & WIDTH);
  }
  template <class T> __device__ T from(int source, T value) const {
    return __shfl_sync(members, value, source, WIDTH);
  }
  template <class T> __device__ T least(T value) const {
    for (int step = WIDTH / 2; step; step /= 2) value = min(value, __shfl_xor_sync(members, value, step, WIDTH));
    return value;
  }
};

// The first of the lanes, counting round from `offset`; -1 if there is none.
__device__ inline int next_lane(unsigned lanes, unsigned offset) {
  offset %= WIDTH;
  return lanes ? (offset + __ffs((lanes | lanes << WIDTH) >> offset) - 1) % WIDTH : -1;
}

// work(task) returns false if it had to stop.
template <class Work> __device__ void each_item(Team& team, const Turn& turn, int items, Work work) {
  Task* slot = &turn.paused[(blockIdx.x * (Long)blockDim.x + threadIdx.x) / WIDTH];
  if (team.tired()) return;
  Task task;
  bool resuming = slot->item;
  if (resuming) task = *slot, --task.item;
  __syncwarp(team.members);
  if (resuming && !team.lane) slot->item = 0, atomicSub(&turn.counts[PAUSED], 1);
  for (; !team.tired(); resuming = false, --team.budget) {
    if (!resuming) {
      bool asks = !team.lane && turn.counts.now(CURSOR) < items;
      task.item = team.from(0, asks ? atomicAdd(&turn.counts[CURSOR], 1) : items);
      if (task.item >= items) return;
      task.top = FRESH, task.x = task.y = task.z = task.w = 0;
    }
    if (work(task)) continue;
    if (!team.lane) ++task.item, *slot = task, atomicAdd(&turn.counts[PAUSED], 1);
    return;
  }
}

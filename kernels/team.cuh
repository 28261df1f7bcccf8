// Half a warp works on each item. Items are dealt out evenly, so teams share no cursor. No launch
// outlasts its budget: a team that has spent it puts its item down, wherever it has got to, and
// takes up that one and the rest of its share in the next launch.
#pragma once
#include "common.cuh"

constexpr int WIDTH = 16;
constexpr int DEPTH = 8;  // No tree is deeper, since 16^8 is more than the most points allowed.
constexpr int FRESH = -2;

#define TEAM_KERNEL KERNEL __launch_bounds__(512, 1)

// This is all that a team needs to go on with an item. Every lane has the same copy.
struct Task {
  int item;
  int top;  // This is the height of the walk's stack, or FRESH before the walk begins.
  int blocks[DEPTH];
  unsigned lanes[DEPTH];
  Long x, y;  // These four are for the kernel's own use, and start as 0.
  int z, w;
};

struct Paused {
  Task task;
  int stride;  // The team's items are so far apart. It is 0 if the team has none left.
};

// These index the counts. The first says whether a launch only goes on with the last, and the
// second counts the teams that wait.
constexpr int RESUMING = 0, PAUSED = 1;

struct Turn {
  Span<int> counts;
  Span<Paused> paused;  // Each team has one.
  Long budget;
};

// A team's lanes must all take the same branches, so they vote on any value that others may be
// changing.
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
  // Every lane adds the same two numbers at each step, so all get the same bits.
  __device__ float sum(float value) const {
    for (int step = WIDTH / 2; step; step /= 2) value += __shfl_xor_sync(members, value, step, WIDTH);
    return value;
  }
};

// Returns the first of the lanes, counting round from `offset`, or -1 if there is none.
__device__ inline int next_lane(unsigned lanes, unsigned offset) {
  offset %= WIDTH;
  return lanes ? (offset + __ffs((lanes | lanes << WIDTH) >> offset) - 1) % WIDTH : -1;
}

// work(task) returns false if it had to stop. With `alone`, this block has all the items.
template <class Work>
__device__ void each_item(Team& team, const Turn& turn, int items, Work work, bool alone = false) {
  Paused* slot = &turn.paused[(blockIdx.x * blockDim.x + threadIdx.x) / WIDTH];
  Task task;
  task.item = ((alone ? 0 : blockIdx.x * blockDim.x) + threadIdx.x) / WIDTH;
  int stride = (alone ? 1 : gridDim.x) * blockDim.x / WIDTH;
  bool resuming = turn.counts.now(RESUMING);
  if (resuming) {
    task = slot->task, stride = slot->stride;
    __syncwarp(team.members);
    if (!stride) return;
    if (!team.lane) slot->stride = 0, atomicSub(&turn.counts[PAUSED], 1);
  }
  for (; task.item < items; task.item += stride, resuming = false, --team.budget) {
    if (!resuming) task.top = FRESH, task.x = task.y = task.z = task.w = 0;
    if (!team.tired() && work(task)) continue;
    if (!team.lane) slot->task = task, slot->stride = stride, atomicAdd(&turn.counts[PAUSED], 1);
    return;
  }
}

// Returns the next index in a queue. One atomic addition serves all the lanes that ask together.
__device__ inline int next_index(int* tail) {
  unsigned asking = __activemask(), lane = threadIdx.x % 32, leader = __ffs(asking) - 1;
  int first = lane == leader ? atomicAdd(tail, __popc(asking)) : 0;
  return __shfl_sync(asking, first, leader) + __popc(asking & ((1u << lane) - 1));
}

// What every kernel shares. Structs mirror the named tuples in gpumatch/_core, field for field,
// in 8-byte words: an array is a Span, an int a Long and a float a double (see _gpu/launch.py).
#pragma once

typedef long long Long;

constexpr int FREE = -1;
constexpr int FAR = 1 << 30;

template <class T> struct Span {
  T* data;
  Long length;
  __device__ T& operator[](Long k) const { return data[k]; }
  // For a value that other threads may be changing.
  __device__ T now(Long k) const { return static_cast<volatile T*>(data)[k]; }
};

struct Matching { Span<int> mate_a, mate_b; };

#define KERNEL extern "C" __global__ void
#define FOR_EACH(k, count)                                                   \
  for (Long k = blockIdx.x * (Long)blockDim.x + threadIdx.x; k < (count); \
       k += (Long)gridDim.x * blockDim.x)

// Threads that want the same thing start looking in different places.
__device__ inline unsigned scatter(unsigned x, unsigned y) {
  x = (x ^ y * 0x85ebca6bu) * 0x9e3779b1u;
  x = (x ^ x >> 15) * 0xc2b2ae35u;
  return x ^ x >> 16;
}

// The work lists of a search that goes in rounds. Its counts stay on the device, so the host can
// launch many rounds before it looks: a round reads one, fills the next and clears the third.
struct Frontier {
  Span<int> items;  // two lists
  Span<int> counts;
  Long round;

  __device__ int* list(Long r) const { return items.data + r % 2 * (items.length / 2); }
  __device__ int begin_round() const {
    if (blockIdx.x == 0 && threadIdx.x == 0) counts[(round + 2) % 3] = 0;
    return counts[round % 3];
  }
  __device__ int operator[](Long k) const { return list(round)[k]; }
  __device__ void add(int item) const {
    list(round + 1)[atomicAdd(&counts[(round + 1) % 3], 1)] = item;
  }
};

// All the kernels share this file. The structs mirror the named tuples in gpumatch/_core, field for
// field, in 8-byte words: an array is a Span, an int a Long and a float a double. `_gpu/launch.py`
// packs them.
#pragma once

typedef long long Long;

constexpr int FREE = -1, EXEMPT = -2;
constexpr int FAR = 1 << 30;

template <class T> struct Span {
  T* data;
  Long length;
  __device__ T& operator[](Long k) const { return data[k]; }
  // This reads a value that other threads may be changing. Each such value is read after a fence,
  // or is a hint that an atomic then confirms, so a stale one wastes work but changes no answer.
  // The emulator cannot tell if the load is not volatile, since its tests judge answers, not time.
  __device__ T now(Long k) const { return static_cast<volatile T*>(data)[k]; }
};

struct Matching { Span<int> mate_a, mate_b; };

#define KERNEL extern "C" __global__ void
#define FOR_EACH(k, count)                                                   \
  for (Long k = blockIdx.x * (Long)blockDim.x + threadIdx.x; k < (count); \
       k += (Long)gridDim.x * blockDim.x)

#define UNBOUNDED __longlong_as_double(0x7ff0000000000000LL)

// Doubles that are not negative are in the order of their bits.
__device__ inline void raise_to(Long* greatest, double value) {
  // The emulator cannot tell if this load is not volatile: a stale value only costs one more atomic.
  if (__double_as_longlong(value) > *static_cast<volatile Long*>(greatest))
    atomicMax(greatest, __double_as_longlong(value));
}

// Threads that want the same thing start looking in different places.
__device__ inline unsigned scatter(unsigned x, unsigned y) {
  x = (x ^ y * 0x85ebca6bu) * 0x9e3779b1u;
  x = (x ^ x >> 15) * 0xc2b2ae35u;
  return x ^ x >> 16;
}

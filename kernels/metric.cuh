// The definition of distance in _core/metric.py. Compiled with --fmad=false, it gives the same bits.
#pragma once
#include "common.cuh"

constexpr int CITYBLOCK = 1, EUCLIDEAN = 2;
#define UNBOUNDED __longlong_as_double(0x7ff0000000000000LL)

struct Ball { Long norm; double scale, limit; };

__device__ inline double accumulate(const Ball& ball, double key, double gap) {
  if (ball.norm == EUCLIDEAN) return key + (gap * ball.scale) * (gap * ball.scale);
  return ball.norm == CITYBLOCK ? key + gap : fmax(key, gap);
}

// A length, from a function that gives its key at a ball's scale.
template <class KeyAt> __device__ double safe_length(Long norm, KeyAt key_at) {
  Ball ball = {norm, 1.0, UNBOUNDED};
  double key = key_at(ball);
  if (norm != EUCLIDEAN) return key;
  if (key < 0x1p-600 || key > 0x1p600) {
    ball.scale = key > 1.0 ? 0x1p-600 : 0x1p600;
    key = key_at(ball);
  }
  return sqrt(key) / ball.scale;
}

// This is the definition of distance in _core/geometry/metric.py. Compiled with --fmad=false, it
// gives the same bits.
#pragma once
#include "common.cuh"

constexpr int CITYBLOCK = 1, EUCLIDEAN = 2;

struct Ball { Long norm; double scale, limit; };

__device__ inline double accumulate(const Ball& ball, double key, double gap) {
  if (ball.norm == EUCLIDEAN) return key + (gap * ball.scale) * (gap * ball.scale);
  return ball.norm == CITYBLOCK ? key + gap : fmax(key, gap);
}

// Returns the scale at which to compute again a key that came out as this at scale 1.
__device__ inline double safe_scale(Long norm, double key) {
  if (norm != EUCLIDEAN || (key >= 0x1p-600 && key <= 0x1p600)) return 1.0;
  return key > 1.0 ? 0x1p-600 : 0x1p600;
}

__device__ inline double key_length(const Ball& ball, double key) {
  return ball.norm == EUCLIDEAN ? sqrt(key) / ball.scale : key;
}

__device__ inline double pair_key(const Ball& ball, const double* a, const double* b, int dimension) {
  double key = 0.0;
  for (int axis = 0; axis < dimension; ++axis) key = accumulate(ball, key, fabs(a[axis] - b[axis]));
  return key;
}

__device__ inline double pair_length(Long norm, const double* a, const double* b, int dimension) {
  Ball ball = {norm, 1.0, UNBOUNDED};
  double key = pair_key(ball, a, b, dimension);
  ball.scale = safe_scale(norm, key);
  return key_length(ball, ball.scale == 1.0 ? key : pair_key(ball, a, b, dimension));
}

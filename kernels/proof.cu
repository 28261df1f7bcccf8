// The checker's count of the points near a set (_proof/geometry.py). It shares no search and no
// arithmetic with the solver's kernels.
#include "common.cuh"

struct Reach { Long power; double scale, radius; };
struct Boxes { Span<double> low, high; Span<int> first, stop; };

constexpr int STACK = 64;  // three for each level of a tree of fours

__device__ double apart(const Reach& reach, const Boxes& boxes, Long node, const double* point, int dimension) {
  double total = 0.0;
  for (int axis = 0; axis < dimension; ++axis) {
    Long at = node * dimension + axis;
    double gap = fmax(fmax(boxes.low[at] - point[axis], point[axis] - boxes.high[at]), 0.0);
    if (reach.power == 2) total += (gap * reach.scale) * (gap * reach.scale);
    else total = reach.power == 1 ? total + gap : fmax(total, gap);
  }
  return reach.power == 2 ? sqrt(total) / reach.scale : total;
}

KERNEL mark_reached(Reach reach, Boxes boxes, Span<double> points, Span<bool> reached) {
  int dimension = points.length / reached.length;
  FOR_EACH(k, reached.length) {
    const double* point = &points[k * dimension];
    int stack[STACK], top = 0;
    bool found = false;
    if (apart(reach, boxes, boxes.first.length - 1, point, dimension) <= reach.radius) stack[top++] = boxes.first.length - 1;
    while (top && !found) {
      int node = stack[--top], base = top;
      double least = reach.radius;
      found = !boxes.stop[node];
      for (int child = boxes.first[node]; child < boxes.stop[node]; ++child) {
        double gap = apart(reach, boxes, child, point, dimension);
        if (gap > reach.radius) continue;
        stack[top] = child;
        if (top > base && gap > least) stack[top] = stack[top - 1], stack[top - 1] = child;  // nearest on top
        else least = gap;
        ++top;
      }
    }
    reached[k] = found;
  }
}

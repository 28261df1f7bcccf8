// These are the checker's kernels, which _gpu/proof.py launches. They share no search and no
// arithmetic with the solver's.
#include "common.cuh"

struct Reach { Long norm; double scale, radius; };
struct Boxes { Span<double> low, high; Span<int> first, stop; };

constexpr int FAN = 4;
// A thread's stack holds its point, its height, and three nodes for each level.
constexpr int STACK = 64;

// `faults` gets whether some index is out of range, and whether one is repeated.
KERNEL check_indices(Span<Long> wide, Span<int> narrow, Span<int> seen, Span<int> faults) {
  FOR_EACH(k, wide.length + narrow.length) {
    Long index = wide.length ? wide[k] : narrow[k];
    if (index < 0 || index >= seen.length) faults[0] = 1;
    else if (atomicExch(&seen[index], 1)) faults[1] = 1;
  }
}

// Returns the distance from a point to a box.
__device__ double apart(Long norm, double scale, const double* low, const double* high, const double* point, int dimension) {
  double total = 0.0;
  for (int axis = 0; axis < dimension; ++axis) {
    double gap = fmax(fmax(low[axis] - point[axis], point[axis] - high[axis]), 0.0);
    if (norm == 2) total += (gap * scale) * (gap * scale);
    else total = norm == 1 ? total + gap : fmax(total, gap);
  }
  return norm == 2 ? sqrt(total) / scale : total;
}

KERNEL longest_pair(Long norm, Long dimension, Span<double> a, Span<double> b, Span<Long> a_index, Span<Long> b_index, Span<Long> longest) {
  FOR_EACH(k, a_index.length) {
    const double *x = &a[a_index[k] * dimension], *y = &b[b_index[k] * dimension];
    double widest = apart(0, 1.0, x, x, y, dimension);
    raise_to(&longest[0], apart(norm, widest > 1e100 ? 0x1p-560 : widest < 1e-100 ? 0x1p560 : 1.0, x, x, y, dimension));
  }
}

// This fills the nodes from `first` to `stop`. They are the points in their order, or boxes around
// the nodes from `below`.
KERNEL fold_boxes(Span<double> points, Span<int> order, Boxes boxes, Long below, Long first, Long stop) {
  Long dimension = points.length / order.length;
  FOR_EACH(k, stop - first) {
    Long node = first + k, child = below + k * FAN;
    boxes.first[node] = first ? child : 0;
    boxes.stop[node] = min(child + FAN, first);
    for (int axis = 0; axis < dimension; ++axis) {
      double low = first ? UNBOUNDED : points[order[k] * dimension + axis], high = first ? -UNBOUNDED : low;
      for (Long j = child; j < boxes.stop[node]; ++j)
        low = fmin(low, boxes.low[j * dimension + axis]), high = fmax(high, boxes.high[j * dimension + axis]);
      boxes.low[node * dimension + axis] = low, boxes.high[node * dimension + axis] = high;
    }
  }
}

// `counts` gets the points that are reached, and those that are settled. The work of a launch is
// bounded, so the stacks are kept for the next.
KERNEL count_reached(Reach reach, Boxes boxes, Span<double> points, Long size, Span<int> stacks, Long budget, Span<int> counts) {
  Long dimension = points.length / size, threads = stacks.length / STACK;
  FOR_EACH(thread, threads) {
    int *stack = &stacks[thread * STACK + 2], turn = stack[-2], top = stack[-1], reached = 0, settled = 0;
    for (Long k; (k = thread + turn * threads) < size && budget > 0; budget -= FAN * dimension) {
      auto distance = [&](Long node) {
        return apart(reach.norm, reach.scale, &boxes.low[node * dimension], &boxes.high[node * dimension], &points[k * dimension], dimension);
      };
      int root = boxes.first.length - 1, node = top ? stack[--top] : root, base = top;
      bool found = !boxes.stop[node] && distance(node) <= reach.radius;
      double least = reach.radius;
      for (int child = boxes.first[node]; child < boxes.stop[node]; ++child) {
        double gap = distance(child);
        if (gap > reach.radius) continue;
        stack[top] = child;
        // The nearest child goes on top.
        if (top > base && gap > least) stack[top] = stack[top - 1], stack[top - 1] = child;
        else least = gap;
        ++top;
      }
      if (found || !top) top = 0, ++turn, ++settled, reached += found;
    }
    stack[-2] = turn, stack[-1] = top;
    if (reached) atomicAdd(&counts[0], reached);
    if (settled) atomicAdd(&counts[1], settled);
  }
}

// This subtracts the centre from each point, and finds its squared norm. It sets `huge` if a
// product might overflow.
KERNEL centre_rows(Span<double> points, Span<double> centre, Span<double> moved, Span<double> squares, Span<int> huge) {
  FOR_EACH(row, squares.length) {
    double square = 0.0;
    for (Long axis = 0, k = row * centre.length; axis < centre.length; ++axis, ++k) {
      double offset = points[k] - centre[axis];
      moved[k] = offset, square += offset * offset;
    }
    squares[row] = square;
    if (!(square <= 1e200)) huge[0] = 1;
  }
}

struct Rows { Span<double> points, squares; };

// Marks and counts the others that are within reach of a member, given their products. A product
// only rules pairs out, and each pair that it leaves is measured.
KERNEL mark_close(Reach reach, double limit, double slack, Span<double> dots, Rows others, Rows members, Span<int> marks, Span<int> count) {
  Long width = members.squares.length, dimension = members.points.length / width;
  FOR_EACH(k, dots.length) {
    Long row = k / width, member = k % width;
    if ((others.squares[row] + members.squares[member]) * (1.0 - slack) - 2.0 * dots[k] > limit || marks.now(row)) continue;
    const double* x = &members.points[member * dimension];
    if (apart(reach.norm, reach.scale, x, x, &others.points[row * dimension], dimension) <= reach.radius && !atomicExch(&marks[row], 1))
      atomicAdd(&count[0], 1);
  }
}

// Builds the tree. Each level of splits is one sort, by the keys made here.
#include "trees/tree.cuh"

constexpr int SMALLEST_SPLIT = 4, SAMPLE = 32;

__device__ Long left_size(Long size) {
  Long unit = size <= SMALLEST_SPLIT ? 1 : size <= WIDTH ? SMALLEST_SPLIT : WIDTH;
  while (unit * WIDTH < size) unit *= WIDTH;
  return ((size - 1) / unit + 1) / 2 * unit;
}

// Orders the points by their cell at this depth, and within it along its widest axis.
KERNEL split_keys(Span<double> points, Span<int> ranks, Span<int> order, Long depth, Span<Long> keys) {
  Long size = order.length, dimension = points.length / size;
  FOR_EACH(k, size) {
    Long start = 0, stop = size;
    for (int level = 0; level < depth && stop - start > SMALLEST_SPLIT; ++level) {
      Long middle = start + left_size(stop - start);
      if (k < middle) stop = middle; else start = middle;
    }
    int best = 0;
    double widest = -1.0;
    for (int axis = 0; axis < dimension; ++axis) {
      double low = UNBOUNDED, high = -UNBOUNDED;
      for (Long j = start; j < stop; j += (stop - start) / SAMPLE + 1) {
        double x = __ldg(&points[__ldg(&order[j]) * dimension + axis]);
        low = fmin(low, x);
        high = fmax(high, x);
      }
      if (high - low > widest) best = axis, widest = high - low;
    }
    keys[k] = start << 32 | ranks[best * size + order[k]];
  }
}

// Puts the box of each block of one level in its parent. Leaves first take in their points.
KERNEL fit_boxes(Tree tree, Long first, Long stop) {
  int dimension = tree.dimension();
  FOR_EACH(k, stop - first) {
    Long block = first + k, parent = tree.parents[block] / WIDTH, place = tree.parents[block] % WIDTH;
    for (int axis = 0; axis < dimension; ++axis) {
      double* lows = &tree.corners[(block * dimension + axis) * WIDTH];
      double* highs = &tree.corners[(tree.high_block(block) * dimension + axis) * WIDTH];
      double low = UNBOUNDED, high = -UNBOUNDED;
      for (int lane = 0; lane < WIDTH; ++lane) {
        Long at = (block * WIDTH + lane) * dimension + axis;
        if (block < tree.leaves && at < tree.points.length) lows[lane] = tree.points[at];
        if (lows[lane] < UNBOUNDED) low = fmin(low, lows[lane]), high = fmax(high, highs[lane]);
      }
      tree.corners[(parent * dimension + axis) * WIDTH + place] = low;
      tree.corners[(tree.high_block(parent) * dimension + axis) * WIDTH + place] = high;
      tree.widths[block] = fmax(tree.widths[block], high - low);
    }
  }
}

// A mask for each block, with the bits of the slots that have a member at or below them.
KERNEL mark_subset(Tree tree, Span<bool> members, Span<unsigned> masks) {
  FOR_EACH(point, members.length) {
    if (!members[point]) continue;
    for (int slot = point; !atomicOr(&masks[slot / WIDTH], 1u << slot % WIDTH) && slot / WIDTH <= tree.root;)
      slot = tree.parents[slot / WIDTH];
  }
}

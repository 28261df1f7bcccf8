// Builds the tree. Each level of splits is one sort, by the keys made here.
#include "trees/tree.cuh"

constexpr int SMALLEST_SPLIT = 8, SAMPLE = 16;
// A key has its cell's start above this bit, and an index into `ranked` below it.
constexpr int CELL = 33;

__device__ Long left_size(Long size) {
  Long unit = size <= SMALLEST_SPLIT ? 1 : size <= WIDTH ? SMALLEST_SPLIT : WIDTH;
  while (unit * WIDTH < size) unit *= WIDTH;
  return ((size - 1) / unit + 1) / 2 * unit;
}

// See _core/geometry/frame.py.
struct Frame {
  Span<double> origin;
  double reach;
  Span<double> axes;
  Long residual;
};

KERNEL turn(Span<double> points, Frame frame, Span<double> turned, Span<Long> extent) {
  Long dimension = frame.origin.length, count = frame.axes.length / dimension;
  FOR_EACH(k, points.length / dimension) {
    double *along = &turned[k * (count + frame.residual)], widest = 0.0, square = 0.0;
    auto offset = [&](Long old) { return fmax(fmin(points[k * dimension + old] - frame.origin[old], frame.reach), -frame.reach); };
    for (Long axis = 0; axis < count; ++axis) {
      double total = 0.0;
      for (Long old = 0; old < dimension; ++old) total += offset(old) * frame.axes[old * count + axis];
      along[axis] = total;
    }
    for (Long old = 0; old < dimension; ++old) {
      double left = offset(old);
      widest = fmax(widest, fabs(left));
      for (Long axis = 0; frame.residual && axis < count; ++axis) left -= along[axis] * frame.axes[old * count + axis];
      square += left * left;
    }
    if (frame.residual) along[count] = sqrt(square);
    raise_to(&extent[0], widest);
  }
}

// This writes a row of coordinates for each axis, to be sorted.
KERNEL transpose(Span<double> points, Long size, Span<double> axes, Span<Long> keys) {
  Long dimension = points.length / size;
  FOR_EACH(k, points.length) axes[k % dimension * size + k / dimension] = points[k];
  FOR_EACH(k, size) keys[k] = k;
}

// `ranked` has, for each axis, the points in ascending order; `ranks` gets its inverse.
KERNEL rank_points(Span<Long> ranked, Long size, Span<int> ranks) {
  FOR_EACH(k, ranked.length) ranks[k - k % size + ranked[k]] = k % size;
}

__device__ inline Long point_of(Span<Long> ranked, Long key) { return __ldg(&ranked[key & ((1LL << CELL) - 1)]); }

// Orders the points by their cell at this depth, and within it along its widest axis.
// `bend` is THINNESS times the travel: see `split_width` in _core/layout.py.
KERNEL split_keys(Span<double> points, Span<Long> ranked, Span<int> ranks, Span<Long> sorted, Long depth, double bend, Span<Long> keys) {
  Long size = keys.length, dimension = points.length / size;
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
        double x = __ldg(&points[point_of(ranked, __ldg(&sorted[j])) * dimension + axis]);
        low = fmin(low, x);
        high = fmax(high, x);
      }
      double width = axis ? high - low : fmax(high - low, sqrt(bend * (high - low)));
      if (width > widest) best = axis, widest = width;
    }
    keys[k] = start << CELL | (best * size + ranks[best * size + point_of(ranked, sorted[k])]);
  }
}

KERNEL read_order(Span<Long> ranked, Span<Long> sorted, Span<int> order) {
  FOR_EACH(k, order.length) order[k] = point_of(ranked, sorted[k]);
}

KERNEL clear_boxes(Tree tree) {
  Long lows = tree.widths.length * tree.axes() * WIDTH;
  FOR_EACH(k, tree.corners.length) tree.corners[k] = k < lows ? UNBOUNDED : -UNBOUNDED;
}

// Puts the box of each block of one level in its parent. Leaves first take in their points.
KERNEL fit_boxes(Tree tree, Long first, Long stop) {
  int dimension = tree.axes();
  FOR_EACH(k, stop - first) {
    Long block = first + k, parent = stop + k / WIDTH, parent_lane = k % WIDTH;
    tree.parents[block] = parent * WIDTH + parent_lane;
    if (!parent_lane) tree.children[parent] = block;
    if (!first) tree.children[block] = -WIDTH;
    for (int axis = 0; axis < dimension; ++axis) {
      double* lows = &tree.corners[(block * dimension + axis) * WIDTH];
      double* highs = &tree.corners[(tree.high_block(block) * dimension + axis) * WIDTH];
      double low = UNBOUNDED, high = -UNBOUNDED;
      for (int lane = 0; lane < WIDTH; ++lane) {
        Long at = (block * WIDTH + lane) * dimension + axis;
        if (block < tree.leaves && at < tree.points.length) lows[lane] = tree.points[at];
        if (lows[lane] < UNBOUNDED) low = fmin(low, lows[lane]), high = fmax(high, highs[lane]);
      }
      tree.corners[(parent * dimension + axis) * WIDTH + parent_lane] = low;
      tree.corners[(tree.high_block(parent) * dimension + axis) * WIDTH + parent_lane] = high;
      tree.widths[block] = fmax(tree.widths[block], high - low);
    }
  }
}

KERNEL make_target(Target tree) {
  int dimension = tree.axes();
  FOR_EACH(k, tree.corners.length) {
    Long block = k / WIDTH / dimension;
    double x = tree.corners[k] - tree.origin(k / WIDTH % dimension, dimension);
    tree.single[k] = block < tree.widths.length ? __double2float_rd(x) : __double2float_ru(x);
  }
  FOR_EACH(block, tree.used.length) {
    unsigned used = 0;
    for (int lane = 0; lane < WIDTH; ++lane) used |= (tree.corners[Tree::offset(block, 0, lane, dimension)] < UNBOUNDED) << lane;
    tree.used[block] = used;
  }
}

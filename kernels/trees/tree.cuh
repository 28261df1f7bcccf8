// The k-d tree of _core/layout.py, and one depth-first walk that all searches of it share.
// A team tests a block's 16 slots at once, a lane to each.
#pragma once
#include "metric.cuh"
#include "team.cuh"

struct Tree {
  Span<double> points, corners, exact, widths;
  Span<int> parents, children;
  Long leaves, root;
  double margin;
  Long isometric;

  // The boxes' frame may have another number of axes than the points have.
  __device__ int axes() const { return corners.length / (WIDTH * (2 * widths.length - leaves)); }
  __device__ int dimension() const { return isometric ? axes() : exact.length / (WIDTH * leaves); }
  __device__ Long high_block(Long block) const {
    return block < leaves ? block : block + widths.length - leaves;
  }
  // Returns the position of a slot's coordinate among the corners.
  __device__ static Long offset(Long block, int axis, int lane, int dimension) {
    return (block * dimension + axis) * WIDTH + lane;
  }
  // The corners in single precision are measured from the tree's middle point.
  __device__ double origin(int axis, int dimension) const { return corners[offset(leaves / 2, axis, 0, dimension)]; }
};

struct Target : Tree {
  // These are the corners in single precision. Those of boxes are rounded outward.
  Span<float> single;
  Span<unsigned> used;  // Each block has a mask of the slots that it uses.
};

// A query is a point of one tree that looks into another. Most cards are many times slower in
// double precision, so that is used only where single precision leaves doubt. The answer is always
// that of the doubles.
struct Query {
  static constexpr int AXES = 4;  // In more dimensions, single precision is not tried.
  Team& team;
  const Target& tree;
  Ball ball;
  int dimension, axes;
  const double *point, *turned;
  float near_origin[AXES], size = 0.0f, inner, outer;

  __device__ Query(Team& by, const Target& into, Ball around, const Tree& own, Long index)
      : team(by), tree(into), ball(around), dimension(into.dimension()), axes(into.axes()),
        point(&own.points[index * dimension]),
        turned(&own.corners[Tree::offset(index / WIDTH, 0, index % WIDTH, axes)]) {
#pragma unroll
    for (int axis = 0; axis < AXES; ++axis) {
      near_origin[axis] = axis < axes ? turned[axis * WIDTH] - tree.origin(axis, axes) : 0.0;
      size = fmaxf(size, fabsf(near_origin[axis]));
    }
    set_limit(around.limit);
  }

  // A coordinate is rounded by 2^-23 of itself, and one that matters is within the radius of ours.
  __device__ void set_limit(double limit) {
    ball.limit = limit;
    bool squared = ball.norm == EUCLIDEAN;
    float radius = squared ? sqrtf(limit) : limit, reach = size + radius;
    float slack = axes * (0x1p-20f * reach + 4.0f * (float)tree.margin);
    inner = fmaxf(radius - slack, 0.0f), outer = radius + slack;
    if (squared) inner *= inner, outer *= outer;
    if (!tree.isometric) inner = 0.0f;
    if (axes > AXES || ball.scale != 1.0 || !(reach > 1e-9f && reach < 1e15f)) inner = 0.0f, outer = UNBOUNDED;
  }

  // An axis beyond the points' own is the normal of a face of the ball, and a bound by itself.
  __device__ float rough_key(Long block) const {
    const float* low = &tree.single[Tree::offset(block, 0, team.lane, axes)];
    const float* high = &tree.single[Tree::offset(tree.high_block(block), 0, team.lane, axes)];
    float key = 0.0f;
#pragma unroll
    for (int axis = 0; axis < AXES; ++axis) {
      if (axis >= axes) break;
      float x = near_origin[axis], gap = fmaxf(fmaxf(low[axis * WIDTH] - x, x - high[axis * WIDTH]), 0.0f);
      key = ball.norm == EUCLIDEAN ? key + gap * gap : ball.norm == CITYBLOCK && axis < dimension ? key + gap : fmaxf(key, gap);
    }
    return key;
  }

  // Returns the key of this lane's slot. Only boxes are in the turned frame.
  __device__ double key(Long block) const {
    bool leaf = block < tree.leaves;
    int count = leaf ? dimension : axes;
    const double* low = &(leaf ? tree.exact : tree.corners)[Tree::offset(block, 0, team.lane, count)];
    const double* high = low + (tree.high_block(block) - block) * count * WIDTH;
    double total = 0.0;
    for (int axis = 0; axis < count; ++axis) {
      double x = leaf ? point[axis] : turned[axis * WIDTH];
      double gap = fmax(fmax(low[axis * WIDTH] - x, x - high[axis * WIDTH]), 0.0);
      total = axis < dimension ? accumulate(ball, total, gap) : fmax(total, gap);
    }
    return total;
  }

  // Returns the lanes that ask and are within the ball.
  __device__ unsigned near(Long block, bool wanted) const {
    team.budget -= max(dimension, axes);
    if (wanted) {
      float rough = rough_key(block);
      wanted = rough < inner || (!(rough > outer) && key(block) <= ball.limit);
    }
    return team.vote(wanted);
  }
};

// wanted(block) says whether this lane's slot is worth a look; choose(block, lanes) picks the next
// of those left, or -1 to leave the block; visit(leaf, lanes) returns false to end the walk.
// Returns false if the team had to stop first.
template <class Wanted, class Choose, class Visit>
__device__ bool walk(Query& query, Task& task, Wanted wanted, Choose choose, Visit visit) {
  const Target& tree = query.tree;
  for (int block = task.top == FRESH ? tree.root : -1;; block = -1) {
    if (block >= 0) {
      task.top = -1;
    } else {
      if (task.top < 0) return true;
      if (query.team.tired()) return false;
      int lane = task.lanes[task.top] ? choose(task.blocks[task.top], task.lanes[task.top]) : -1;
      if (lane < 0) {
        --task.top;
        continue;
      }
      task.lanes[task.top] ^= 1u << lane;
      block = tree.children[task.blocks[task.top]] + lane;
    }
    unsigned lanes = query.near(block, wanted(block));
    if (!lanes) continue;
    if (block >= tree.leaves) task.blocks[++task.top] = block, task.lanes[task.top] = lanes;
    else if (!visit(block, lanes)) return true;
  }
}

// This visits every leaf that has a point within the ball.
template <class Visit> __device__ bool each_leaf(Query& query, Task& task, Visit visit) {
  return walk(query, task, [&](int block) { return query.team.in(query.tree.used[block]); },
              [](int, unsigned lanes) { return next_lane(lanes, 0); }, visit);
}

// The k-d tree of _core/layout.py, and one depth-first walk that all searches of it share.
#pragma once
#include "metric.cuh"

constexpr int WIDTH = 16;
constexpr int DEPTH = 8;  // 16^8 is more than the most points allowed

struct Tree {
  Span<double> points, corners, exact, widths;  // on the device, trees are never turned
  Span<int> parents, children;
  Long leaves, root;
  double margin;

  __device__ int dimension() const { return corners.length / (WIDTH * (2 * widths.length - leaves)); }
  __device__ Long high_block(Long block) const {
    return block < leaves ? block : block + widths.length - leaves;
  }
};

// A point of one tree, looking into another.
struct Query {
  const Tree& tree;
  Ball ball;
  int dimension;
  const double* point;

  __device__ Query(const Tree& into, Ball around, const Tree& own, Long index)
      : tree(into), ball(around), dimension(into.dimension()),
        point(own.points.data + index * dimension) {}

  __device__ double key(Long block, int lane) const {
    const double* low = tree.corners.data + block * dimension * WIDTH + lane;
    const double* high = tree.corners.data + tree.high_block(block) * dimension * WIDTH + lane;
    double total = 0.0;
    for (int axis = 0; axis < dimension; ++axis) {
      double x = point[axis];
      total = accumulate(ball, total, fmax(fmax(low[axis * WIDTH] - x, x - high[axis * WIDTH]), 0.0));
    }
    return total;
  }

  // Those of the lanes that are within the ball.
  __device__ unsigned near(Long block, unsigned lanes) const {
    for (unsigned rest = lanes; rest; rest &= rest - 1)
      if (key(block, __ffs(rest) - 1) > ball.limit) lanes ^= rest & -rest;
    return lanes;
  }
};

// The first of the lanes, counting round from `offset`; -1 if there is none.
__device__ inline int next_lane(unsigned lanes, unsigned offset) {
  offset %= WIDTH;
  return lanes ? (offset + __ffs((lanes | lanes << WIDTH) >> offset) - 1) % WIDTH : -1;
}

// open(block) gives the lanes worth a look; choose(block, lanes) picks the next of those left,
// or -1 to leave the block; visit(point) returns false to end the walk.
template <class Open, class Choose, class Visit>
__device__ void walk(const Tree& tree, Open open, Choose choose, Visit visit) {
  int blocks[DEPTH];
  unsigned lanes[DEPTH];
  blocks[0] = tree.root;
  lanes[0] = open(blocks[0]);
  for (int top = 0; top >= 0;) {
    int block = blocks[top];
    int lane = lanes[top] ? choose(block, lanes[top]) : -1;
    if (lane < 0) {
      --top;
      continue;
    }
    lanes[top] ^= 1u << lane;
    if (block >= tree.leaves) {
      blocks[++top] = tree.children[block] + lane;
      lanes[top] = open(blocks[top]);
    } else if (!visit(block * WIDTH + lane)) {
      return;
    }
  }
}

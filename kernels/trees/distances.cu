// The lengths of pairs, and the distances from points to a subset that lower bounds are made of.
#include "trees/tree.cuh"

KERNEL measure_pairs(Long norm, Span<double> a, Span<double> b, Span<int> mate_b, Span<double> lengths) {
  Long dimension = b.length / mate_b.length;
  FOR_EACH(j, mate_b.length) {
    Long i = mate_b[j];
    lengths[j] = i < 0 ? 0.0 : safe_length(norm, [&](const Ball& ball) {
      double key = 0.0;
      for (int axis = 0; axis < dimension; ++axis)
        key = accumulate(ball, key, fabs(a[i * dimension + axis] - b[j * dimension + axis]));
      return key;
    });
  }
}

// The least key to a member, nearest box first. With `any`, the first key within the ball.
__device__ double least_key(const Query& query, Span<unsigned> members, bool any, bool& found) {
  double best = query.ball.limit;
  found = false;
  auto closest = [&](int block, unsigned lanes) {
    int chosen = -1;
    double least = best;
    for (; lanes; lanes &= lanes - 1) {
      double key = query.key(block, __ffs(lanes) - 1);
      if (key < least || (key == least && chosen < 0 && !found)) chosen = __ffs(lanes) - 1, least = key;
    }
    return chosen;
  };
  walk(query.tree, [&](int block) { return members[block]; }, closest, [&](int point) {
    best = query.key(point / WIDTH, point % WIDTH);
    found = true;
    return !any;
  });
  return best;
}

KERNEL measure_points(Long norm, Tree source, Span<unsigned> members, Tree target, Span<Long> points, Span<double> lengths) {
  FOR_EACH(k, points.length) {
    bool found;
    lengths[k] = safe_length(norm, [&](const Ball& ball) {
      return least_key(Query(source, ball, target, points[k]), members, false, found);
    });
  }
}

KERNEL test_points(Ball ball, Tree source, Span<unsigned> members, Tree target, Span<Long> points, Span<bool> within) {
  FOR_EACH(k, points.length) {
    bool found;
    least_key(Query(source, ball, target, points[k]), members, true, found);
    within[k] = found;
  }
}

// The distances from points to a subset of a tree, of which lower bounds are made.
#include "trees/tree.cuh"

constexpr int LACKING = 0, FARTHEST = 0, ANSWER = 1, FLAGGED = 1;  // These index `totals`.

// This sets a mask for each block, with the bits of the slots that have a member at or below them.
// It also marks any mates of the members, and counts the members that have none, less the spare.
KERNEL mark_subset(Tree tree, Span<bool> members, Span<int> mates, Long spare, Span<unsigned> masks, Span<bool> taken, Span<Long> totals) {
  unsigned long long lacking = 0;
  FOR_EACH(point, members.length) {
    if (!point) lacking -= spare;
    if (!members[point]) continue;
    if (mates.length && mates[point] >= 0) taken[mates[point]] = true; else ++lacking;
    for (int slot = point; !atomicOr(&masks[slot / WIDTH], 1u << slot % WIDTH) && slot / WIDTH <= tree.root;)
      slot = tree.parents[slot / WIDTH];
  }
  if (lacking) atomicAdd(reinterpret_cast<unsigned long long*>(&totals[LACKING]), lacking);
}

// This finds the distance to the nearest member, or the cap if that is less. It may give up, and
// answer 0, as soon as the distance is known to be at most `enough`. The task keeps the best key
// and the scale.
__device__ bool nearest(Team& team, Task& task, Long norm, const Target& tree, Span<unsigned> members,
                        const Tree& own, int point, double cap, double enough, double& length) {
  for (;; task.top = FRESH) {
    Ball ball = {norm, task.y ? __longlong_as_double(task.y) : 1.0, cap};
    if (norm == EUCLIDEAN) ball.limit = fmax((cap * ball.scale) * (cap * ball.scale) * (1.0 + 0x1p-49), 0x1p-600);
    if (task.top == FRESH) task.x = __double_as_longlong(ball.limit);
    auto just_below = [&] { return task.x ? __longlong_as_double(task.x - 1) : -1.0; };
    Query query(team, tree, {norm, ball.scale, just_below()}, own, point);
    bool given_up = false;
    auto closest = [&](int block, unsigned lanes) {
      if (task.x != __double_as_longlong(ball.limit)) lanes = query.near(block, team.in(lanes));
      if (!(lanes & (lanes - 1))) return __ffs(lanes) - 1;
      double key = !team.in(lanes) ? UNBOUNDED : query.inner ? query.rough_key(block) : query.key(block);
      double least = team.least(key);
      return next_lane(team.vote(team.in(lanes) && key == least), 0);
    };
    auto improve = [&](int leaf, unsigned lanes) {
      double key = team.least(team.in(lanes) ? query.key(leaf) : UNBOUNDED);
      task.x = __double_as_longlong(key);
      query.set_limit(just_below());
      given_up = key_length(ball, task.y || norm != EUCLIDEAN ? key : fmax(key, 0x1p-600)) <= enough;
      return !given_up;
    };
    if (!walk(query, task, [&](int block) { return team.in(members[block]); }, closest, improve)) return false;
    double key = __longlong_as_double(task.x), scale = safe_scale(norm, key);
    length = given_up ? 0.0 : fmin(key_length(ball, key), cap);
    if (given_up || task.y || scale == 1.0) return true;
    task.y = __double_as_longlong(scale);
  }
}

// If the members lack k neighbours, their radius is the k-th of the sorted distances.
__device__ double lacking_th(Span<double> sorted, Span<Long> totals) {
  if (totals[LACKING] <= 0) return 0.0;
  return totals[LACKING] <= sorted.length ? sorted[totals[LACKING] - 1] : UNBOUNDED;
}

// This measures from every step-th point that is not taken. No search need go beyond the radius
// that a sample has given.
TEAM_KERNEL measure_neighbours(Long norm, Target tree, Span<unsigned> members, Tree own, Span<bool> taken, Long step,
                               Span<double> sample, Span<Long> totals, Span<double> lengths, Turn turn) {
  Team team(turn);
  double cap = lacking_th(sample, totals);
  each_item(team, turn, lengths.length, [&](Task& task) {
    double length = UNBOUNDED;
    int point = task.item * step;
    if (!taken[point] && !nearest(team, task, norm, tree, members, own, point, cap, -1.0, length)) return false;
    if (!team.lane) lengths[task.item] = length;
    return true;
  });
}

// This measures from the flagged points, or from all if there are no flags. The others get NaN.
TEAM_KERNEL measure_among(Long norm, Target tree, Span<unsigned> members, Tree own, Span<bool> among, double cap,
                          double enough, Span<double> lengths, Turn turn) {
  Team team(turn);
  each_item(team, turn, lengths.length, [&](Task& task) {
    double length = __longlong_as_double(0x7FF8LL << 48);
    bool wanted = !among.length || among[task.item];
    if (wanted && !nearest(team, task, norm, tree, members, own, task.item, cap, enough, length)) return false;
    if (!team.lane) lengths[task.item] = length;
    return true;
  });
}

// This measures from the listed points to the whole tree.
TEAM_KERNEL measure_points(Long norm, Target tree, Tree own, Span<Long> points, Span<double> lengths, Turn turn) {
  Team team(turn);
  each_item(team, turn, points.length, [&](Task& task) {
    double length;
    if (!nearest(team, task, norm, tree, tree.used, own, points[task.item], UNBOUNDED, -1.0, length)) return false;
    if (!team.lane) lengths[task.item] = length;
    return true;
  });
}

// This counts the leaves whose boxes are within each listed point's radius. It opens no leaf.
TEAM_KERNEL count_leaves(Long norm, Target tree, Tree own, Span<Long> points, Span<double> radii, Span<double> counts, Turn turn) {
  Team team(turn);
  each_item(team, turn, points.length, [&](Task& task) {
    double radius = radii[task.item], scale = safe_scale(norm, radius * radius);
    Query query(team, tree, {norm, scale, (radius * scale) * (radius * scale)}, own, points[task.item]);
    auto wanted = [&](int block) {
      task.x += block < tree.leaves;
      return block >= tree.leaves && team.in(tree.used[block]);
    };
    bool finished = walk(query, task, wanted, [](int, unsigned lanes) { return next_lane(lanes, 0); },
                         [](int, unsigned) { return true; });
    if (!team.lane) counts[task.item] = task.x;
    return finished;
  });
}

KERNEL read_radius(Span<double> sorted, Span<Long> totals) {
  FOR_EACH(k, 1) totals[ANSWER] = __double_as_longlong(lacking_th(sorted, totals));
}

TEAM_KERNEL measure_farthest(Long norm, Target tree, Tree own, Span<double> escape, double floor,
                             Span<Long> totals, Span<double> lengths, Turn turn) {
  Team team(turn);
  each_item(team, turn, lengths.length, [&](Task& task) {
    double length = 0.0, cap = escape.length ? escape[task.item] : UNBOUNDED;
    double enough = fmax(floor, __longlong_as_double(team.from(0, totals.now(FARTHEST))));
    if (cap > enough && !nearest(team, task, norm, tree, tree.used, own, task.item, cap, enough, length)) return false;
    if (!team.lane) lengths[task.item] = length, raise_to(&totals[FARTHEST], length);
    return true;
  });
}

KERNEL flag_farthest(Span<double> lengths, Span<Long> totals, Span<bool> flags) {
  FOR_EACH(point, flags.length) {
    bool farthest = __double_as_longlong(lengths[point]) == totals[FARTHEST];
    flags[point] = farthest && !totals.now(FLAGGED) && !atomicMax(&totals[FLAGGED], 1LL);
  }
}

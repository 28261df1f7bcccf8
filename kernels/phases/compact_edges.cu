// These kernels count the edges of the compact network, list them by weight, and turn them round.
#include "network.cuh"
#include "trees/tree.cuh"

// The items are the points of every step-th leaf and no others, so that all teams get some.
TEAM_KERNEL count_neighbours(Ball ball, Tree source, Target target, Long step, Long items, Span<Long> counts, Turn turn) {
  Team team(turn);
  each_item(team, turn, items, [&](Task& task) {
    Long point = task.item / WIDTH * step * WIDTH + task.item % WIDTH;
    if (point >= counts.length) return true;
    Query query(team, target, ball, source, point);
    bool finished = each_leaf(query, task, [&](int, unsigned lanes) { return task.x += __popc(lanes), true; });
    if (!team.lane) counts[point] = task.x;
    return finished;
  });
}

// The task counts the edges of each weight. Those of weight 1 fill the list from its end.
TEAM_KERNEL list_neighbours(Ball ball, Tree source, Target target, Span<int> own, Span<int> theirs, Edges edges, Turn turn) {
  Team team(turn);
  each_item(team, turn, own.length, [&](Task& task) {
    Query query(team, target, ball, source, task.item);
    bool finished = each_leaf(query, task, [&](int leaf, unsigned lanes) {
      int other = leaf * WIDTH + team.lane;
      unsigned light = team.vote(team.in(lanes) && theirs[other] == own[task.item]), heavy = lanes ^ light;
      unsigned before = (1u << team.lane) - 1;
      if (team.in(light)) edges.head[edges.start[task.item] + task.x + __popc(light & before)] = other;
      if (team.in(heavy)) edges.head[edges.start[task.item + 1] - 1 - task.y - __popc(heavy & before)] = other;
      task.x += __popc(light), task.y += __popc(heavy);
      return true;
    });
    if (!team.lane) edges.heavy[task.item] = edges.start[task.item] + task.x;
    return finished;
  });
}

// Once they are sorted, these keys are the edges from the other side, by head, weight and tail.
KERNEL transposed_keys(Edges edges, Span<Long> keys) {
  FOR_EACH(e, keys.length) {
    Long tail = 0;
    for (Long step = FAR; step; step /= 2)
      if (tail + step < edges.heavy.length && edges.start[tail + step] <= e) tail += step;
    keys[e] = (2 * (Long)edges.head[e] + (e >= edges.heavy[tail])) << 32 | tail;
  }
}

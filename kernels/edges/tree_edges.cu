// Push-relabel on the pairs within a ball. A point whose neighbours are in few leaves has them
// listed, as a mask for each leaf; any other finds them in the tree each time.
#include "push_relabel/pushes.cuh"
#include "trees/tree.cuh"

struct TreeEdges {
  Ball ball;
  Tree own;
  Target other;
  // This is the size of each point's list, or -1. It is empty if there are no lists.
  Span<int> sizes;
  Span<int> leaf;  // Each point has `stride` elements here.
  Span<unsigned short> mask;
  Long stride;

  __device__ int listed(int point) const { return sizes.length ? sizes[point] : -1; }

  // A single lane calls this. It claims some points of a leaf, and returns those that no other had.
  __device__ unsigned see(Span<unsigned> seen, int block, unsigned points) const {
    unsigned before = atomicOr(&seen[block], points), claimed = points & ~before;
    for (points = claimed; points && (before | points) == other.used[block] && block < other.root;) {
      int slot = other.parents[block];
      block = slot / WIDTH, points = 1u << slot % WIDTH;
      before = atomicOr(&seen[block], points);
    }
    return claimed;
  }

  __device__ bool expand(Team& team, Task& task, const Search& search, int point, int steps) const {
    if (int size = listed(point); size >= 0) {
      team.budget -= WIDTH;
      for (Long k = point * stride + team.lane; k < point * stride + size; k += WIDTH) {
        unsigned hits = mask[k] & ~search.seen.now(leaf[k]);
        for (hits = hits ? see(search.seen, leaf[k], hits) : 0; hits; hits &= hits - 1)
          search.discover(leaf[k] * WIDTH + __ffs(hits) - 1, steps);
      }
      return true;
    }
    Query query(team, other, ball, own, point);
    auto unseen = [&](int block) { return team.in(other.used[block] & ~search.seen.now(block)); };
    auto choose = [&](int block, unsigned lanes) {
      return next_lane(team.vote(team.in(lanes) && unseen(block)), scatter(point, block));
    };
    return walk(query, task, unseen, choose, [&](int block, unsigned lanes) {
      if (team.in(team.from(0, team.lane ? 0 : see(search.seen, block, lanes)))) search.discover(block * WIDTH + team.lane, steps);
      return true;
    });
  }
};

TEAM_KERNEL list_leaves(TreeEdges edges, Turn turn) {
  Team team(turn);
  each_item(team, turn, edges.sizes.length, [&](Task& task) {
    Query query(team, edges.other, edges.ball, edges.own, task.item);
    bool finished = each_leaf(query, task, [&](int leaf, unsigned lanes) {
      if (task.x == edges.stride) return task.x = -1, false;
      Long k = task.item * edges.stride + task.x++;
      if (!team.lane) edges.leaf[k] = leaf, edges.mask[k] = lanes;
      return true;
    });
    if (!team.lane) edges.sizes[task.item] = task.x;
    return finished;
  });
}

TEAM_KERNEL search(TreeEdges light, TreeEdges heavy, Search search) { run_search(light, heavy, search); }

// An inner slot's label is a lower bound on those below it. Labels only rise, so a stale one is safe.
KERNEL summarise_labels(Tree tree, Span<int> labels) {
  FOR_EACH(leaf, tree.leaves) {
    int least = FAR;
    for (int lane = 0; lane < WIDTH; ++lane) least = min(least, labels[leaf * WIDTH + lane]);
    for (int block = leaf; block < tree.root && atomicMin(&labels[tree.parents[block]], least) > least;)
      block = tree.parents[block] / WIDTH;
  }
}

__device__ int take_listed(Team& team, const TreeEdges& edges, const Labels& labels, int b, int size, int& floor) {
  int best = FREE, lowest = FAR;
  team.budget -= WIDTH;
  // Each lane takes one point of the leaf.
  for (Long k = b * edges.stride; k < b * edges.stride + size; ++k) {
    int a = edges.leaf[k] * WIDTH + team.lane, label = team.in(edges.mask[k]) ? labels.source.now(a) : FAR;
    if (label < lowest) best = a, lowest = label;
  }
  int least = team.least(lowest);
  if (least == FAR) return FREE;
  best = team.from(next_lane(team.vote(lowest == least), scatter(b, least)), best);
  floor = least;
  return claim(team, labels, best, least) ? best : CONTESTED;
}

// This claims points as it walks, and walks on if it loses one, so that a crowd spreads out at
// once.
__device__ int take_in_tree(Team& team, Task& task, const TreeEdges& edges, const Labels& labels, int b, int& floor) {
  Query query(team, edges.other, edges.ball, edges.own, b);
  Long &best = task.x, &lowest = task.y;
  if (task.top == FRESH) best = FREE, lowest = FAR;
  int least;
  bool claimed = false;
  auto label_of = [&](int block) { return labels.source.now(block * WIDTH + team.lane); };
  auto choose = [&](int block, unsigned lanes) {
    int label = team.in(lanes) ? label_of(block) : FAR;
    least = team.least(label);
    return least < lowest ? next_lane(team.vote(label == least), scatter(b, block)) : -1;
  };
  bool finished = walk(query, task, [&](int block) { return label_of(block) < lowest; }, choose, [&](int leaf, unsigned lanes) {
    for (int lane; (lane = choose(leaf, lanes)) >= 0; --team.budget) {
      if (least <= floor && !(claimed = claim(team, labels, leaf * WIDTH + lane, least))) continue;
      best = leaf * WIDTH + lane, lowest = least;
      break;
    }
    return !claimed;
  });
  if (!finished) return INTERRUPTED;
  if (best == FREE) return FREE;
  floor = lowest;
  if (!claimed && !claim(team, labels, best, lowest)) return CONTESTED;
  for (int block = best / WIDTH; block < edges.other.root; block = edges.other.parents[block] / WIDTH) {
    least = team.least(label_of(block));
    if (!team.vote(!team.lane && atomicMax(&labels.source[edges.other.parents[block]], least) < least)) break;
  }
  return best;
}

TEAM_KERNEL push_along(TreeEdges edges, Pushes pushes) {
  Team team(pushes.turn);
  push(team, pushes, [&](Task& task, int b, int& floor) {
    int size = edges.listed(b);
    return size >= 0 ? take_listed(team, edges, pushes.labels, b, size, floor)
                     : take_in_tree(team, task, edges, pushes.labels, b, floor);
  });
}

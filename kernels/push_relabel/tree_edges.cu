// Push-relabel on the pairs within a ball, found in the trees and never listed.
#include "push_relabel/residual.cuh"
#include "trees/tree.cuh"

// One level of the search. A point is taken out of the target's subset by the thread that finds it.
KERNEL search_trees(Ball ball, Tree source, Tree target, Span<unsigned> unseen, Matching matching, Labels labels, Frontier frontier) {
  int count = frontier.begin_round();
  FOR_EACH(k, count) {
    int point = frontier[k];
    Query query(target, ball, source, point);
    walk(target, [&](int block) { return query.near(block, unseen.now(block)); },
         [&](int block, unsigned lanes) { return next_lane(lanes & unseen.now(block), scatter(point, block)); },
         [&](int found) {
           unsigned bit = 1u << found % WIDTH, before = atomicAnd(&unseen[found / WIDTH], ~bit);
           if (before & bit) discover(matching, labels, frontier, found);
           for (int block = found / WIDTH; before == bit && block < target.root;) {
             int slot = target.parents[block];
             block = slot / WIDTH, bit = 1u << slot % WIDTH;
             before = atomicAnd(&unseen[block], ~bit);
           }
           return true;
         });
  }
}

// An inner slot's label is a lower bound on those below it. Labels only rise, so a stale one is safe.
__device__ bool refresh(const Tree& tree, Span<int> labels, int block) {
  int least = FAR;
  for (int lane = 0; lane < WIDTH; ++lane) least = min(least, labels.now(block * WIDTH + lane));
  return atomicMax(&labels[tree.parents[block]], least) < least;
}

KERNEL summarise_labels(Tree tree, Span<int> labels, Long first, Long stop) {
  FOR_EACH(k, stop - first) {
    labels[tree.parents[first + k]] = 0;
    refresh(tree, labels, first + k);
  }
}

// Claims while it walks, and walks on when it loses, so that crowds spread out in one round.
__device__ int take_lowest(const Query& query, const Labels& labels, int b, int& floor) {
  int best = FREE, lowest = FAR;
  bool claimed = false, lost = false;
  auto open = [&](int block) {
    unsigned lanes = 0;
    for (int lane = 0; lane < WIDTH; ++lane) lanes |= (labels.source.now(block * WIDTH + lane) < lowest) << lane;
    return query.near(block, lanes);
  };
  auto choose = [&](int block, unsigned lanes) {
    int chosen = -1, least = lowest;
    for (unsigned offset = scatter(b, block); lanes && least > floor;) {
      int lane = next_lane(lanes, offset), label = labels.source.now(block * WIDTH + lane);
      if (label < least) chosen = lane, least = label;
      lanes ^= 1u << lane;
    }
    return chosen;
  };
  walk(query.tree, open, choose, [&](int a) {
    int label = labels.source.now(a);
    if (label <= floor && !(claimed = claim(labels, a, label))) lost = true, ++label;
    if (claimed || label < lowest) best = a, lowest = label;
    return !claimed;
  });
  if (best == FREE) return lost ? CONTESTED : FREE;
  floor = lowest;
  if (!claimed && !claim(labels, best, lowest)) return CONTESTED;
  for (int block = best / WIDTH; block < query.tree.root && refresh(query.tree, labels.source, block);)
    block = query.tree.parents[block] / WIDTH;
  return best;
}

KERNEL push_trees(Ball ball, Tree a, Tree b, Matching matching, Labels labels, Span<int> queue) {
  push(matching, labels, queue, [&](int point, int& floor) {
    return take_lowest(Query(a, ball, b, point), labels, point, floor);
  });
}

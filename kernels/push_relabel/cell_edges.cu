// Push-relabel on listed edges between cells, which for a graph are single vertices.
#include "network.cuh"
#include "push_relabel/residual.cuh"

struct Lists { Span<Long> start, stop; Span<int> head; };

// One level of the search. Each cell is left once and entered once.
KERNEL search_cells(Cells source, Cells target, Lists edges, Span<int> left, Span<int> unseen, Matching matching, Labels labels, Frontier frontier) {
  int count = frontier.begin_round();
  FOR_EACH(k, count) {
    int cell = source.of_point[frontier[k]];
    if (atomicExch(&left[cell], 1)) continue;
    for (Long e = edges.start[cell]; e < edges.stop[cell]; ++e) {
      int other = edges.head[e];
      if (!unseen.now(other) || !atomicExch(&unseen[other], 0)) continue;
      for (int point = target.start[other]; point < target.start[other + 1]; ++point)
        discover(matching, labels, frontier, point);
    }
  }
}

// Claims a point of the cell with this label. `least`, a lower bound on the cell's labels, is
// raised when none is left.
__device__ int take_from(const Cells& a, Span<int> least, const Labels& labels, int cell, int label, unsigned offset) {
  int first = a.start[cell], size = a.start[cell + 1] - first, rest = FAR, taken = CONTESTED;
  for (int k = 0; k < size; ++k) {
    if (taken >= 0 && rest <= label) return taken;
    int point = first + (offset % size + k) % size;
    if (taken < 0 && labels.source.now(point) == label && claim(labels, point, label)) taken = point;
    rest = min(rest, labels.source.now(point));
  }
  atomicMax(&least[cell], rest);
  return taken;
}

KERNEL summarise_cells(Cells a, Labels labels, Span<int> least) {
  FOR_EACH(cell, least.length) {
    int label = FAR;
    for (int point = a.start[cell]; point < a.start[cell + 1]; ++point) label = min(label, labels.source[point]);
    least[cell] = label;
  }
}

KERNEL push_cells(Cells a, Cells b, Lists edges, Span<int> least, Matching matching, Labels labels, Span<int> queue) {
  push(matching, labels, queue, [&](int point, int& floor) {
    Long first = edges.start[b.of_point[point]], degree = edges.stop[b.of_point[point]] - first;
    unsigned offset = scatter(point, floor);
    int best = -1, lowest = FAR;
    for (Long k = 0, e = degree ? offset % degree : 0; k < degree; ++k, e = e + 1 < degree ? e + 1 : 0) {
      int cell = edges.head[first + e], label = least.now(cell);
      if (label <= floor) {
        int taken = take_from(a, least, labels, cell, label, offset);
        if (taken >= 0) return taken;
        label = least.now(cell);
      }
      if (label < lowest) best = cell, lowest = label;
    }
    if (best < 0) return FREE;
    floor = lowest;
    return take_from(a, least, labels, best, lowest, offset);
  });
}

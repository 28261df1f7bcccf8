// Push-relabel on listed edges between cells, which for a graph are single vertices.
#include "network.cuh"
#include "push_relabel/pushes.cuh"

struct Lists { Span<Long> start, stop; Span<int> head; };

struct CellEdges {
  Cells own, other;
  Lists lists;
  // A search flags here the cells that it has left. `take_from` describes the use by pushes.
  Span<int> marks;

  // The task keeps the next 16 edges, those of them that it has claimed, and its index in a cell.
  __device__ bool expand(Team& team, Task& task, const Search& search, int point, int steps) const {
    int cell = own.of_point[point];
    if (task.top == FRESH) {
      if (team.vote(!team.lane && atomicExch(&marks[cell], 1))) return true;
      task.top = 0, task.x = lists.start[cell];
    }
    for (; task.x < lists.stop[cell]; --team.budget) {
      if (team.tired()) return false;
      if (!task.z) {
        int next = task.x + team.lane < lists.stop[cell] ? lists.head[task.x + team.lane] : -1;
        bool claimed = next >= 0 && !search.seen.now(next) && !atomicExch(&search.seen[next], 1u);
        if (claimed) search.discover(other.start[next], steps);
        task.z = team.vote(claimed && other.start[next + 1] - other.start[next] > 1), task.w = 1;
      } else {
        int next = lists.head[task.x + __ffs(task.z) - 1], size = other.start[next + 1] - other.start[next];
        if (task.w + team.lane < size) search.discover(other.start[next] + task.w + team.lane, steps);
        if ((task.w += WIDTH) >= size) task.z &= task.z - 1, task.w = 1;
      }
      if (!task.z) task.x += WIDTH;
    }
    return true;
  }
};

TEAM_KERNEL search(CellEdges light, CellEdges heavy, Search search) { run_search(light, heavy, search); }

// For each cell of A, `marks` has a lower bound on its labels, and then where to look for one.
KERNEL summarise_cells(CellEdges edges, Labels labels) {
  FOR_EACH(a, labels.source.length) atomicMin(reinterpret_cast<unsigned*>(&edges.marks[2 * edges.other.of_point[a]]), labels.source[a]);
}

// Claims a point of the cell with this label, looking on from where the last team stopped.
// The cell's label is raised when none is left.
__device__ int take_from(Team& team, const CellEdges& edges, const Labels& labels, int cell, int label) {
  int first = edges.other.start[cell], size = edges.other.start[cell + 1] - first, rest = FAR;
  unsigned from = team.from(0, team.lane ? 0 : atomicAdd(&edges.marks[2 * cell + 1], 1) + 1);
  for (int k = 0; k < size; k += WIDTH, --team.budget) {
    int a = first + (from + k + team.lane) % size, own = k + team.lane < size ? labels.source.now(a) : FAR;
    for (unsigned lanes = team.vote(own == label); lanes; lanes &= lanes - 1) {
      int chosen = team.from(__ffs(lanes) - 1, a);
      if (!claim(team, labels, chosen, label)) continue;
      if (!team.lane && size == 1) atomicMax(&edges.marks[2 * cell], label + 1);
      if (!team.lane && k) edges.marks[2 * cell + 1] = chosen - first;
      return chosen;
    }
    rest = min(rest, own + (own == label));
  }
  rest = team.least(rest);
  if (!team.lane) atomicMax(&edges.marks[2 * cell], rest);
  return CONTESTED;
}

// The task keeps how many edges it has looked at, and the lowest cell so far with its label.
TEAM_KERNEL push_along(CellEdges edges, Pushes pushes) {
  Team team(pushes.turn);
  push(team, pushes, [&](Task& task, int b, int& floor) {
    Long first = edges.lists.start[edges.own.of_point[b]], degree = edges.lists.stop[edges.own.of_point[b]] - first;
    if (task.top == FRESH) task.top = 0, task.x = 0, task.y = FAR;
    for (unsigned offset = scatter(b, floor); task.x < degree && task.y > floor; task.x += WIDTH, --team.budget) {
      if (team.tired()) return INTERRUPTED;
      int cell = task.x + team.lane < degree ? edges.lists.head[first + (offset + task.x + team.lane) % degree] : -1;
      int label = cell < 0 ? FAR : edges.marks.now(2 * cell), least = team.least(label);
      if (least < task.y) task.y = least, task.z = team.from(next_lane(team.vote(label == least), 0), cell);
    }
    if (task.y == FAR) return FREE;
    floor = task.y;
    return take_from(team, edges, pushes.labels, task.z, floor);
  });
}

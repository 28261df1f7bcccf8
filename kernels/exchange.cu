// The best exchange of partners within each group of 16 couples. `_cpu/exchange.py` explains it.
// A team takes one group. Lane k looks after couple k, and so after both row k and column k.
#include "metric.cuh"
#include "team.cuh"

#define NO_PATH __int_as_float(0x7f800000)

constexpr float ROUNDING = 0x1p-22f, LEAST_GAIN = 0x1p-19f;

struct Sweep {
  Long norm;
  double radius;
  Long lenient;
  double surcharge;
  Span<double> a, b;
  Span<int> ends_b;
  Span<Long> order;
  Long shift, stride;
  Span<Long> offsets;
  Long step;
};

struct Group {
  Team& team;
  const Sweep& sweep;
  int dimension, couple, end_b;
  bool has_a;
  float* column;  // These are this lane's entries in the rows. No other thread reads them.

  __device__ Group(Team& by, const Sweep& of, int axes, Long number, float* costs)
      : team(by), sweep(of), dimension(axes), column(costs) {
    Long stride = sweep.stride, window = number / stride * stride * WIDTH - sweep.shift;
    Long position = window + team.lane * stride + (number + sweep.offsets[team.lane]) % stride;
    couple = position >= 0 && position < sweep.order.length ? sweep.order[position] : FREE;
    end_b = couple == FREE ? FREE : sweep.ends_b[couple];
    has_a = couple != FREE && (Long)couple * dimension < sweep.a.length;
  }

  __device__ float& cost(int row) const { return column[row * blockDim.x]; }
  __device__ const double* point_a() const { return &sweep.a[(Long)couple * dimension]; }
  __device__ const double* point_b(int b) const { return &sweep.b[(Long)b * dimension]; }

  __device__ double longest_gap() const {
    double longest = 0.0;
    for (int axis = 0; has_a && end_b != FREE && axis < dimension; ++axis)
      longest = fmax(longest, fabs(point_a()[axis] - point_b(end_b)[axis]));
    return -team.least(-longest);
  }

  // Returns the squared length from this lane's point of A to a point of B.
  __device__ float square(int b, double unit) const {
    float key = 0.0f;
    for (int axis = 0; axis < dimension; ++axis) {
      float gap = fabsf((float)((point_a()[axis] - point_b(b)[axis]) * unit));
      key = sweep.norm == EUCLIDEAN ? key + gap * gap : sweep.norm == CITYBLOCK ? key + gap : fmaxf(key, gap);
    }
    return sweep.norm == EUCLIDEAN ? key : key * key;
  }

  // Fills in the costs with the first prices added, and with each row shifted so that the diagonal
  // is 0. Returns the cost of the present pairs.
  __device__ float fill_costs(double unit) const {
    double reach = fmin(sweep.radius * unit, 1e15);
    float limit = reach * reach * (1.0 + (double)ROUNDING * (dimension + 4));
    float surcharge = sweep.lenient ? sweep.surcharge : 1e30;
    auto surcharged = [&](float square) { return square + fmaxf(square - limit, 0.0f) * surcharge; };
    float present = has_a && end_b != FREE ? square(end_b, unit) : 0.0f;
    float total = team.sum(surcharged(present)), forbidden = 2.0f * total, skew = 0.0f;
    unsigned with_a = team.vote(has_a), with_b = team.vote(end_b != FREE);
    for (int row = 0; row < WIDTH; ++row) {
      int b = team.from(row, end_b);
      float plain = has_a && b != FREE ? fminf(square(b, unit), forbidden) : 0.0f;
      float row_sum = team.sum(plain);
      skew += (row == team.lane ? row_sum : 0.0f) - plain;
      bool allowed = b != FREE ? couple != FREE : with_a >> row & 1 ? has_a : row == team.lane;
      cost(row) = allowed ? fminf(surcharged(plain), forbidden) : forbidden;
    }
    float price = (with_a & with_b) == 0xffff ? (skew / WIDTH - present) / 2 : 0.0f;
    for (int row = 0; row < WIDTH; ++row) {
      float value = cost(row) + price;
      cost(row) = value - team.from(row, value);
    }
    return total;
  }

  // Returns the row that ends with this lane's column.
  __device__ int assign() const {
    unsigned restless = 0;
    for (int row = 0; row < WIDTH; ++row) restless |= (team.vote(cost(row) < 0.0f) != 0) << row;
    int owner = team.in(restless) ? FREE : team.lane;
    for (float price = 0.0f; restless; restless &= restless - 1) {
      // `via` is the column before this one on its shortest path, or FREE if the path starts here.
      int start = __ffs(restless) - 1, row = start, last = FREE, via = FREE;
      float distance = NO_PATH, nearest, base = 0.0f;
      for (bool settled = false;; settled |= team.lane == last) {
        float offer = cost(row) + price + base;
        if (!settled && offer < distance) distance = offer, via = last;
        nearest = team.least(settled ? NO_PATH : distance);
        unsigned tied = team.vote(!settled && distance == nearest), ends = tied & team.vote(owner == FREE);
        last = __ffs(ends ? ends : tied) - 1;
        if (ends) break;
        row = team.from(last, owner);
        base = nearest - team.from(last, cost(row) + price);
      }
      price += fmaxf(nearest - distance, 0.0f);
      while (last != FREE) {
        int before = team.from(last, via), taker = before == FREE ? start : team.from(before, owner);
        if (team.lane == last) owner = taker;
        last = before;
      }
    }
    return owner;
  }
};

TEAM_KERNEL exchange(Sweep sweep, Long dimension, Long groups, Span<int> moved, Turn turn) {
  __shared__ float costs[WIDTH * 512];
  Team team(turn);
  each_item(team, turn, groups, [&](Task& task) {
    team.budget -= WIDTH * (dimension + WIDTH);
    Group group(team, sweep, dimension, task.item * sweep.step, &costs[threadIdx.x]);
    double longest = group.longest_gap();
    if (!(longest > 0.0 && longest < UNBOUNDED)) return true;
    float total = group.fill_costs(fmin(1.0 / longest, 1e300));
    int owner = group.assign(), b = team.from(owner, group.end_b);
    bool is_new = owner != team.lane, is_checked = is_new && !sweep.lenient && group.has_a && b != FREE;
    bool too_long = is_checked && pair_length(sweep.norm, group.point_a(), group.point_b(b), dimension) > sweep.radius;
    if (!(team.sum(group.cost(owner)) < -LEAST_GAIN * total) || team.vote(too_long)) return true;
    if (is_new) sweep.ends_b[group.couple] = b;
    int count = __popc(team.vote(is_new));
    if (!team.lane) atomicAdd(&moved[0], count);
    return true;
  });
}

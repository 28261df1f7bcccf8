// These kernels read each block of a matrix product. _cpu/products/scans.py explains the method,
// and _gpu/products/blocks.py launches them.
#include "metric.cuh"

constexpr int TILE = 32;  // A thread takes this many rows of one column.
// A tile gives at most so many edges, so that a point's edges come from several.
constexpr int MOST_TAKEN = 2;

// An array of floats or of doubles.
struct Reals {
  Span<char> values;
  Long width;
  __device__ double operator[](Long k) const {
    return width == 4 ? reinterpret_cast<float*>(values.data)[k] : reinterpret_cast<double*>(values.data)[k];
  }
  __device__ void set(Long k, double value) const {
    if (width == 4) reinterpret_cast<float*>(values.data)[k] = value;
    else reinterpret_cast<double*>(values.data)[k] = value;
  }
};

// These are the points of one side of a block. Each array but the first has a value for each.
struct Side {
  Span<double> points;  // These are all the points of the side, as they were given.
  Span<int> index;
  Span<double> squares;  // These are the squared norms of the centred points, less the slack.
  Span<Long> least;  // Each holds the bits of a double that is not negative.
  Span<int> wanted;  // Each point still seeks so many edges.
};

struct Block {
  Reals dots;
  Side rows, columns;
  Long dimension;

  // No pair's key is less than this.
  __device__ double lower(int row, int column) const {
    return rows.squares[row] + columns.squares[column] - 2.0 * dots[row * columns.index.length + column];
  }
  __device__ const double* point(const Side& side, int k) const { return &side.points[side.index[k] * dimension]; }
};

struct Test { Ball ball; double beyond, within, slack; };

KERNEL largest_coordinate(Span<double> points, Span<Long> largest) {
  double own = 0.0;
  FOR_EACH(k, points.length) own = fmax(own, fabs(points[k]));
  raise_to(&largest[0], own);
}

KERNEL centre_points(Span<double> points, Span<double> centre, double scale, Reals centred) {
  FOR_EACH(k, points.length) centred.set(k, (points[k] - centre[k % centre.length]) * scale);
}

KERNEL square_norms(Reals centred, Long dimension, Span<double> squares) {
  FOR_EACH(point, squares.length) {
    double sum = 0.0;
    for (Long k = point * dimension; k < (point + 1) * dimension; ++k) sum += centred[k] * centred[k];
    squares[point] = sum;
  }
}

__device__ inline void lower_to(Span<Long> least, int k, double value) {
  Long bits = value > 0.0 ? __double_as_longlong(value) : 0;
  if (bits < least.now(k)) atomicMin(&least[k], bits);
}

// Takes one from what a point still seeks, if that is anything.
__device__ inline bool use_quota(const Side& side, int k) {
  return side.wanted.now(k) > 0 && atomicSub(&side.wanted[k], 1) > 0;
}

// Lowers each point's bound on its least key, and lists an edge if either end still seeks one. So
// `ends` needs no more room than all the points seek. The columns are points of A.
// The threads of a warp read neighbouring columns. Warps begin at different tiles, and threads at
// different rows of a tile, so that in a dense graph they choose different edges.
KERNEL scan_block(Block block, Test test, Span<int> ends, Span<int> count) {
  const Side &a = block.columns, &b = block.rows;
  Long width = a.index.length, tiles = (b.index.length + TILE - 1) / TILE;
  FOR_EACH(k, tiles * width) {
    int column = k % width, first = (k / width + scatter(column / 32, 0)) % tiles * TILE;
    double least = UNBOUNDED;
    unsigned close = 0;
    for (int row = first; row < min((Long)first + TILE, b.index.length); ++row) {
      double key = block.lower(row, column);
      least = fmin(least, key);
      lower_to(b.least, row, key);
      close |= unsigned(key <= test.beyond) << (row - first);
    }
    lower_to(a.least, column, least);
    for (int turn = 0, taken = 0; close && turn < TILE && taken < MOST_TAKEN; ++turn) {
      int offset = (turn + scatter(column, first)) % TILE, row = first + offset;
      if (!(close >> offset & 1) || (a.wanted.now(column) <= 0 && b.wanted.now(row) <= 0)) continue;
      double upper = block.lower(row, column) + 3.0 * test.slack * (a.squares[column] + b.squares[row]);
      if (upper > test.within && pair_key(test.ball, block.point(a, column), block.point(b, row), block.dimension) > test.ball.limit)
        continue;
      bool for_a = use_quota(a, column), for_b = use_quota(b, row);
      if (!for_a && !for_b) continue;
      int edge = atomicAdd(&count[0], 1);
      ends[2 * (Long)edge] = a.index[column], ends[2 * (Long)edge + 1] = b.index[row], ++taken;
    }
  }
}

// Lowers each row's `least` to the exact length of its shortest pair. Only pairs whose keys may be
// within the row's limit are measured.
KERNEL measure_block(Block block, Span<double> limits) {
  Long width = block.columns.index.length;
  FOR_EACH(k, block.rows.index.length * width) {
    int row = k / width, column = k % width;
    if (block.lower(row, column) > limits[row]) continue;
    const double *x = block.point(block.rows, row), *y = block.point(block.columns, column);
    lower_to(block.rows.least, row, pair_length(EUCLIDEAN, x, y, block.dimension));
  }
}

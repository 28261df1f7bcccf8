// The bookkeeping of a search: `Pairs` in _core/backend.py.
#include "metric.cuh"

struct Costs {
  Long norm;
  Span<double> a, b, escape;

  __device__ double of(Span<int> mate_b, Long j) const {
    int i = mate_b[j], dimension = b.length / mate_b.length;
    if (i < 0) return i == EXEMPT && escape.length ? escape[j] : 0.0;
    return pair_length(norm, &a[(Long)i * dimension], &b[j * dimension], dimension);
  }
};

KERNEL measure_pairs(Costs costs, Span<int> mate_b, Span<double> lengths) {
  FOR_EACH(j, mate_b.length) lengths[j] = costs.of(mate_b, j);
}

KERNEL restrict_pairs(Costs costs, Span<int> mate_b, double radius, Matching matching) {
  FOR_EACH(j, mate_b.length) {
    int i = costs.escape.length && costs.escape[j] <= radius ? EXEMPT : costs.of(mate_b, j) > radius ? FREE : mate_b[j];
    matching.mate_b[j] = i;
    if (i >= 0) matching.mate_a[i] = j;
  }
}

// `totals` gets the number of free points, and the greatest cost.
KERNEL tally(Costs costs, Span<int> mate_b, Span<Long> totals) {
  unsigned long long free = 0;
  double greatest = 0.0;
  FOR_EACH(j, mate_b.length) free += mate_b[j] == FREE, greatest = fmax(greatest, costs.of(mate_b, j));
  if (free) atomicAdd(reinterpret_cast<unsigned long long*>(&totals[0]), free);
  raise_to(&totals[1], greatest);
}

// The values are flags, or integers that are not negative, of `width` bytes.
KERNEL total(Span<char> values, Long width, Span<unsigned long long> result) {
  unsigned long long sum = 0;
  FOR_EACH(k, values.length)
    sum += width == 8 ? reinterpret_cast<Long*>(values.data)[k] : width == 4 ? reinterpret_cast<int*>(values.data)[k] : values[k];
  if (sum) atomicAdd(&result[0], sum);
}

KERNEL invert(Span<int> mates, Span<int> other) {
  FOR_EACH(k, mates.length) if (mates[k] >= 0) other[mates[k]] = k;
}

// This takes rows of `width` bytes. A negative index stands for itself, and may be given only for
// rows of one int.
KERNEL take(Span<char> values, Span<int> index, Long step, Long width, Span<char> taken, Long size) {
  FOR_EACH(k, size) {
    Long row = index.length ? index[k] : k * step;
    if (width % 4) {
      for (Long at = 0; at < width; ++at) taken[k * width + at] = values[row * width + at];
      continue;
    }
    int *to = reinterpret_cast<int*>(&taken[k * width]), *from = reinterpret_cast<int*>(values.data);
    for (Long at = 0; at < width / 4; ++at) to[at] = row < 0 ? row : from[row * (width / 4) + at];
  }
}

// Once they are sorted, the keys begin with the indices that have a flag, or a mate.
KERNEL position_keys(Span<bool> flags, Span<int> mates, Span<Long> keys, Span<int> count) {
  int found = 0;
  FOR_EACH(k, keys.length) {
    bool kept = flags.length ? flags[k] : mates[k] >= 0;
    keys[k] = kept ? k : FAR, found += kept;
  }
  if (found) atomicAdd(&count[0], found);
}

KERNEL read_mates(Span<int> mates, Span<Long> index, Span<Long> others) {
  FOR_EACH(k, index.length) others[k] = mates[index[k]];
}

KERNEL centres(Span<double> points, Long dimension, Long group, Span<double> means) {
  FOR_EACH(k, means.length) {
    Long first = k / dimension * group, size = min(group, points.length / dimension - first);
    double mean = 0.0;
    for (Long point = first; point < first + size; ++point) mean += points[point * dimension + k % dimension] / size;
    means[k] = fmax(fmin(mean, 0x1.fffffffffffffp1023), -0x1.fffffffffffffp1023);
  }
}

KERNEL ungroup_flags(Span<bool> flags, Long group, Span<bool> each) {
  FOR_EACH(k, each.length) each[k] = flags[k / group];
}

KERNEL ungroup_mates(Span<int> mates, Long group, Long others, Span<int> each) {
  FOR_EACH(k, each.length) {
    Long mate = mates[k / group] * group + k % group;
    each[k] = mate >= 0 && mate < others ? mate : FREE;
  }
}

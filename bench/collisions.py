"""How near drones pass on straight flights from a square to a ring, 2 m apart in both."""

import argparse

import numpy as np

import gpumatch

from .harness import Table


def closest_approach(start, move):
    least = np.inf
    for k in range(1, len(start)):
        gap, drift = start[:k] - start[k], move[:k] - move[k]
        when = np.clip(-(gap * drift).sum(1) / ((drift**2).sum(1) + 1e-30), 0, 1)
        least = min(least, np.hypot(*(gap.T + when * drift.T)).min())
    return least


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=100, help="drones along the square's side")
    side = parser.parse_args().side
    lattice = 2.0 * np.indices((2 * side, 2 * side)).reshape(2, -1).T - (2 * side - 1)
    square = lattice[abs(lattice).max(axis=1) < side]
    nearest = abs(np.hypot(*lattice.T) - 1.5 * side).argsort(stable=True)[: len(square)]
    ring = lattice[nearest] @ [[0.8, 0.6], [-0.6, 0.8]]
    table = Table(f"{len(square):,} drones", "longest flight", "closest approach")
    for name, plan in [
        ("refine=None", gpumatch.bottleneck_matching(square, ring, refine=None)),
        ('refine="local"', gpumatch.bottleneck_matching(square, ring, refine="local")),
        ('refine="optimal"', gpumatch.bottleneck_matching(square, ring, refine="optimal")),
        ("least sum of squares", gpumatch.least_sum_matching(square, ring)),
    ]:
        start = square[plan.a_index]
        move = ring[plan.b_index] - start
        table.row(
            name, f"{np.hypot(*move.T).max():.1f} m", f"{closest_approach(start, move):.3f} m"
        )


if __name__ == "__main__":
    main()

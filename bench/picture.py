"""Draws the README's picture: python -m bench.picture docs/matching.png"""

import sys

import gpumatch

from .workloads import synthetic

if __name__ == "__main__":
    a, b = synthetic("clusters", 1_000_000)
    m = gpumatch.bottleneck_matching(a, b, refine="local")
    m.plot(a, b).figure.savefig(sys.argv[1], dpi=85)

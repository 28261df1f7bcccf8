"""Draws the pictures of the README and the manual: python -m bench.picture docs"""

import contextlib
import doctest
import sys
from pathlib import Path

import gpumatch

from .workloads import synthetic

if __name__ == "__main__":
    with contextlib.chdir(sys.argv[1]):
        a, b = synthetic("clusters", 1_000_000)
        m = gpumatch.bottleneck_matching(a, b)
        m.plot(a, b).figure.savefig("matching.png", dpi=85)
        for page in ("gallery.md", "distances.md"):
            doctest.testfile(page, module_relative=False, encoding="utf-8")
        Path("change.csv").unlink()

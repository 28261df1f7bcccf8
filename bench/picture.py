"""Draws the pictures of the README and the usage page: python -m bench.picture docs"""

import contextlib
import doctest
import sys
from pathlib import Path

import numpy as np

import gpumatch

from .workloads import synthetic

if __name__ == "__main__":
    with contextlib.chdir(sys.argv[1]):
        a, b = synthetic("clusters", 1_000_000)
        m = gpumatch.bottleneck_matching(a, b, refine="local")
        m.plot(a, b).figure.savefig("matching.png", dpi=85)
        page = Path("usage.md").read_text("utf-8")
        examples = page.split("## Three worked examples")[1].split("\n## ")[0]
        names = {"np": np, "gpumatch": gpumatch}
        doctest.run_docstring_examples(examples, names, name="usage.md")

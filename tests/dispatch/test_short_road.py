"""A tiny call must reach its kernel with no thread, no back end and few Python calls."""

import sys
from pathlib import Path

import numpy as np
import pytest

import gpumatch

RNG = np.random.default_rng(0)
A, B = np.sort(RNG.random((2, 20, 2)))
MASS, COST = RNG.random(20), RNG.random((20, 20))
# The last number is the most calls of the package's own functions that a call may make.
CALLS = [
    ("diagram_distance", (A, B), {}, 38),
    ("diagram_distance", (A, B), {"order": 1}, 41),
    ("diagram_matching", (A, B), {}, 43),
    ("bottleneck_distance", (A, B), {}, 50),
    ("bottleneck_matching", (A, B), {}, 64),
    ("match_within", (A, B), {"radius": 0.1}, 74),
    ("least_sum_matching", (A, B), {}, 49),
    ("least_sum_matching", (A, B), {"radius": 0.1}, 75),
    ("least_sum_matching", (A, B), {"penalty": 0.01}, 63),
    ("least_sum_transport", (A, B), {"mass_a": MASS}, 77),
    ("wasserstein_distance", (A, B), {"mass_a": MASS}, 79),
    ("linear_sum_assignment", (COST,), {}, 10),
    ("least_sum_assignment", (COST,), {"penalty": 0.1}, 70),
]


def called_in(call):
    """The file of each call of a named function or method of the package."""
    package, files = str(Path(gpumatch.__file__).parent), []

    def note(frame, event, _):
        code = frame.f_code
        if event == "call" and code.co_filename.startswith(package) and code.co_name[0] != "<":
            files.append(Path(code.co_filename).name)

    call()
    before = sys.getprofile()
    sys.setprofile(note)
    try:
        call()
    finally:
        sys.setprofile(before)
    return files


@pytest.mark.parametrize("workers", [None, 1, 3])
@pytest.mark.parametrize(("function", "given", "options", "most"), CALLS)
def test_a_tiny_call_makes_few_calls(function, given, options, most, workers):
    files = called_in(lambda: getattr(gpumatch, function)(*given, **options, workers=workers))
    assert "run.py" not in files
    assert most - 12 <= len(files) <= most, "lower the limit when the road gets shorter"

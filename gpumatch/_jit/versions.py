"""Whether the private parts of Numba may be used."""

import os

import numba

TESTED = ("0.68",)  # `.ci/run` tests the newest Numba, and `.ci/numba` any other.


def _is_quick() -> bool:
    wanted = os.environ.get("GPUMATCH_JIT") or "auto"
    if wanted not in ("auto", "quick", "plain"):
        raise ValueError(f"GPUMATCH_JIT must be one of 'auto', 'quick', 'plain', not {wanted!r}")
    tested = ".".join(numba.__version__.split(".")[:2]) in TESTED
    return tested if wanted == "auto" else wanted == "quick"


QUICK = _is_quick()

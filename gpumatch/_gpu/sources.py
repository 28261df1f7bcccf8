"""Finds the CUDA sources: inside the package in a wheel, or beside it in a checkout."""

import re
from pathlib import Path

OPTIONS = ("--std=c++17", "--fmad=false")  # A fused multiply-add would round differently.


def folder() -> Path:
    here = Path(__file__).resolve().parent
    return here / "kernels" if (here / "kernels").is_dir() else here.parents[1] / "kernels"


def source(name: str, included: set[str] | None = None) -> str:
    """A kernel file's text with its headers written in, so that CuPy's cache sees them change."""
    seen = set() if included is None else included
    if name in seen:
        return ""
    seen.add(name)
    text = (folder() / name).read_text(encoding="utf-8").replace("#pragma once", "")
    return re.sub(r'#include "(.+)"', lambda match: source(match[1], seen), text)

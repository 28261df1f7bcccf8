"""The checker's own trigonometry. Claims about arcs are checked on chords."""

import math

import numpy as np

from .._core.layout import Array
from .claims import require

# A chord may be off by this much. It is more than any rounding, and is 20 nanometres on Earth.
SLACK = 2.0**-48


def chord_of(degrees: float) -> float:
    return 2 * math.sin(min(degrees / 360, 0.5) * math.pi)


def check_vectors(degrees: Array, vectors: Array) -> None:
    """Check that the unit vectors, on which pairs are measured, stand for these places."""
    turn = np.fmod(degrees[:, 0], 360)
    east, north = np.radians(turn - 360 * np.rint(turn / 360)), np.radians(degrees[:, 1])
    own = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    error = abs(np.stack(own, axis=1) - vectors).max(initial=0.0)
    require(error <= SLACK / 4, "a place has the wrong unit vector: a fault in gpumatch")

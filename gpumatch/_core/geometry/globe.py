"""Places on a sphere. The solver uses chords, which put pairs in the order that arcs do."""

import math

import numpy as np

from ..layout import Array

GREAT_CIRCLE = "great-circle"
EARTH_KM = 6371.0088 * math.pi / 180  # in a degree, on a sphere of the Earth's mean radius
SLACK = 2.0**-48  # in a chord: more than rounding, and 20 nanometres on Earth


def unit_vectors(degrees: Array) -> Array:
    """The unit vector of each place. Sines are of degrees, so a pole has just one vector."""
    from scipy.special import cosdg, sindg

    longitude, latitude = np.fmod(degrees[:, 0], 360), degrees[:, 1]
    longitude -= 360.0 * (longitude > 180) - 360.0 * (longitude <= -180)
    width = cosdg(latitude)
    return np.c_[width * cosdg(longitude), width * sindg(longitude), sindg(latitude)] + 0.0


def arc(chord: Array) -> Array:
    """The arc of a chord, in degrees. Opposite places are 180 apart despite rounding."""
    return np.degrees(2 * np.arcsin(np.where(chord > 2 - SLACK / 4, 1.0, chord / 2)))


def chord(degrees: float) -> float:
    return 2 * math.sin(math.radians(min(degrees, 180.0)) / 2)


def chord_eps(eps: float) -> float:
    """The eps for chords that keeps their arcs within 1 + eps, even near half the circle."""
    return max(0.99 * (2 / chord(180 / (1 + min(eps, 1e6))) - 1) - 2 * SLACK, 0.0)

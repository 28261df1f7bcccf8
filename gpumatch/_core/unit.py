"""Between the caller's lengths and the solver's, which may be ticks of a clock, or chords."""

import math
from typing import Any, NamedTuple

from .geometry import globe

MOST_TICKS = 2**51  # so that no two lengths are the same number of seconds, once rounded


class Unit(NamedTuple):
    ticks: int = 1  # of the solver's lengths in one of the caller's
    timed: bool = False  # some axis is a time
    spherical: bool = False  # the points are the unit vectors of places on the globe

    @property
    def converts(self) -> bool:
        return self.ticks > 1 or self.spherical

    def reported(self, lengths: Any) -> Any:
        """The solver's lengths, in the caller's unit."""
        return globe.arc(lengths) if self.spherical else lengths / self.ticks

    def radius(self, radius: float) -> float:
        """A caller's radius, as the solver's length up to which pairs count."""
        if self.spherical:
            return globe.chord(radius) + globe.SLACK / 4 if radius else 0.0
        if self.ticks == 1 or not 0 <= radius * self.ticks <= 2 * MOST_TICKS:
            return radius * self.ticks
        count = math.floor(radius * self.ticks) + 2
        while count / self.ticks > radius:  # as it would be reported
            count -= 1
        return float(count)

    def eps(self, eps: float) -> float:
        """The solver's eps that keeps the caller's."""
        return globe.chord_eps(eps) if self.spherical else eps

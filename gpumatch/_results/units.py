"""Between the caller's lengths and the solver's, which may be ticks of a clock, or chords."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

from .._core.arrays import to_host
from .._core.layout import Array
from .._gpu import runtime
from .._inputs.points import PointSets
from .._proof import claims, globe
from .._proof.watch import watched

_LENGTHS = {"distance", "lower_bound"}


def reported(result: Any, sets: PointSets, **given: Any) -> Any:
    """The solver's result in the caller's unit. `given` are fields as the caller gave them."""
    if sets.ticks == 1 and not sets.places:
        return result
    names = vars(result).keys() & _LENGTHS
    fields = {name: float(sets.reported(getattr(result, name))) for name in names}
    return dataclasses.replace(result, **fields, **given)


def rescaled(result: Any, factor: float, radius: float) -> Any:
    """A least sum, with its lengths in another unit."""
    names = ("total", "lower_bound", "dual_a", "dual_b", "penalty_a", "penalty_b")
    given = {name: getattr(result, name) for name in names} if factor != 1 else {}
    costs = {name: x * float(factor) ** result.power for name, x in given.items() if x is not None}
    return dataclasses.replace(result, radius=radius, **costs)


def check_points(claim: Callable[..., None], result: Any, sets: PointSets) -> None:
    lengths = {name: getattr(result, name) for name in vars(result).keys() & {*_LENGTHS, "radius"}}
    if sets.places:
        for places, vectors in zip(sets.places, sets.arrays, strict=True):
            globe.check_vectors(places, to_host(vectors))
        return _check_arcs(claim, result, lengths, sets.arrays)
    ticks = {name: sets.radius(length) for name, length in lengths.items()}
    for name in lengths.keys() & _LENGTHS if sets.ticks > 1 else ():
        whole = sets.reported(ticks[name]) == lengths[name]
        claims.require(whole, f"{name} is not a length that these times can have")
    return check(claim, dataclasses.replace(result, **ticks), sets.arrays)


def _check_arcs(
    claim: Callable[..., None], result: Any, arcs: dict[str, float], sets: list[Array]
) -> None:
    for name, arc in arcs.items():
        claims.require(0 <= arc <= (math.inf if name == "radius" else 180), f"{name} is no arc")
    if "distance" in arcs:  # chords would allow a wider gap
        claims.bounds(result.distance, result.distance, result.lower_bound, result.eps)
    chords = {name: globe.chord_of(arc) for name, arc in arcs.items()}
    result = dataclasses.replace(result, metric="euclidean", **chords)
    check(lambda *given: claim(*given, globe.SLACK), result, sets)


def check(claim: Callable[[Any, Array, Array], None], result: Any, sets: list[Array]) -> None:
    home = runtime.common_device(sets)
    if home is None:
        watched(lambda: claim(result, *sets), 10 * sum(points.size for points in sets))
        return
    with runtime.device_of(home):
        claim(result, *map(runtime.adopt, sets))

"""Whether one set lies off to one side of the other, so that all pairs travel much the same way.

Trees for such sets get cells that are thin in that direction. This only guesses at what is quick,
from the sets' means and from a matching of a few hundred groups of a sample.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.arrays import to_host
from .._core.backend import Backend
from .._core.geometry.axes import extent_of, without_strays
from .._core.geometry.metric import CITYBLOCK, EUCLIDEAN
from .._core.layout import Array, Plan, leaf_aspect, travel_for_aspect
from .._core.problem import Problem
from .._cpu.one_call.points import bottleneck
from .._jit.lanes import WIDTH

SMALLEST = 5000  # With fewer points in either set, thin cells gain less than this test costs.
LEAST_ASPECT = 2.5  # Leaves are made thin only if their sides would differ by this factor.
_SAMPLE = 4096  # So many points of the larger set are sampled, and about as many of the other.
_MOST_AXES = 6
_MOSTLY = 0.8  # The travel must make up this share of the longest pair.
_PAIRS = 256  # The travel of a part is found from this many of its pairs.
_FEWEST_LEAVES = 4  # Thin cells are of use only if a part's pairs span this many leaves.
# The mean move must be this share of the radius. If it is shorter, thin cells can triple the time.
_ONE_WAY = 0.95


class _Sketch(NamedTuple):
    """What a sample shows of a set."""

    centres: Array  # These are the centres of the sample's leaves.
    blur: float  # This is the side of those leaves.
    leaf: float  # A leaf of the whole set would have this side.


def common_travel(backend: Backend, norm: int, sets: list[Array], alike: bool) -> Array | None:
    """The vector for which to make cells thin, or None if they should be square.

    `alike` says that each set as a whole goes to the other, whatever their sizes.
    """
    sizes, dimension = list(map(len, sets)), sets[0].shape[1]
    if min(sizes) < SMALLEST or not 1 < dimension <= _MOST_AXES:
        return None
    whole = alike or sizes[0] == sizes[1]
    samples = [
        backend.sample(points, -(-(len(points) if whole else max(sizes)) // _SAMPLE))
        for points in sets
    ]
    if max(abs(sample).max() for sample in samples) > 1e100:
        return None
    if whole:  # Every matching then has the same mean displacement.
        shift = _mean(backend, sets[1], samples[1]) - _mean(backend, sets[0], samples[0])
        if not _middle_half(samples[0]) * math.sqrt(WIDTH / sizes[0]) < math.hypot(*shift) < 1e100:
            return None  # The travel is less than a leaf.
    samples = [without_strays(sample, len(sample)) for sample in samples]
    a, b = (_sketch(backend, *side) for side in zip(samples, sizes, strict=True))
    leaf, blur = max(a.leaf, b.leaf), max(a.blur, b.blur)
    if leaf < 1e-100 or (whole and leaf_aspect(math.hypot(*shift), leaf) < LEAST_ASPECT):
        return None
    longest, displacements = _trial_matching(norm, a.centres, b.centres)
    shift = shift if whole else displacements.mean(axis=0)
    # So short a travel may be the sample's noise.
    if (travel := math.hypot(*shift)) < blur and not whole:
        return None
    # The ball's flat faces then shape the cells, if the travel sets the distance.
    if norm != EUCLIDEAN:
        travel = float(abs(shift).sum() if norm == CITYBLOCK else abs(shift).max())
        return shift if travel + blur > _MOSTLY * longest else None
    # Pairs that are all short of the longest by a share s turn aside by at most about sqrt(2 s).
    shortfall = max(longest - blur - travel, 0.0) / max(longest, leaf)
    aspect = min(leaf_aspect(travel, leaf), 1 / max(shortfall, 1e-9))
    return shift * (travel_for_aspect(aspect, leaf) / travel) if aspect >= LEAST_ASPECT else None


def local_travel(problem: Problem, pairs: Array, rows: Array, radius: float) -> Array | None:
    """The vector for which to make cells thin in a part of a problem, given the part's rows of b.

    A part may travel one way even if the whole does not, as when one cluster feeds another.
    Only the pairs that are nearly as long as the radius count, since they are the ones that bind.
    """
    if problem.travel is not None or isinstance(pairs, Plan):
        return problem.travel
    if problem.norm != EUCLIDEAN or not 1e-100 < radius < 1e100:
        return None
    rows = rows[:: len(rows) // _PAIRS + 1]
    leaf = float(np.median(to_host(problem.b.widths[rows // WIDTH])))
    if not leaf * _FEWEST_LEAVES < radius:
        return None
    rows = rows[pairs[rows] >= 0]
    with np.errstate(over="ignore"):
        moves = (to_host(problem.b.points[rows]) - to_host(problem.a.points[pairs[rows]])) / radius
        moves = moves[abs(np.linalg.norm(moves, axis=1) - 1) < 0.1]
    if len(moves) < _PAIRS // 8 or not 1 < moves.shape[1] <= _MOST_AXES:
        return None
    shift = moves.mean(axis=0)
    return shift * radius if math.hypot(*shift) > _ONE_WAY else None


def _mean(backend: Backend, points: Array, sample: Array) -> Array:
    """The mean of a set, in which a stray counts as if it lay in the middle."""
    (middle, reach), group, xp = extent_of(sample), 256, backend.xp
    centres = to_host(backend.centres(points, group))
    if not abs(centres - middle).max() <= reach:
        with np.errstate(over="ignore"):
            points = xp.where(abs(points - (there := xp.asarray(middle))) <= reach, points, there)
        centres = to_host(backend.centres(points, group))
    weights = np.minimum(len(points) - group * np.arange(len(centres)), group) / len(points)
    return np.einsum("i,ij", weights, centres)


def _middle_half(sample: Array) -> float:
    """The greatest range, along an axis, of the middle half of the points."""
    ranked = np.sort(sample[:: len(sample) // 64 or 1], axis=0)
    return float((ranked[len(ranked) * 3 // 4] - ranked[len(ranked) // 4]).max())


def _sketch(backend: Backend, sample: Array, size: int) -> _Sketch:
    [(tree, _)] = backend.host.build_trees([sample])
    parents = -(-tree.leaves // WIDTH)
    blur = float(np.median(tree.widths[: tree.leaves]))
    wider = float(np.median(tree.widths[tree.leaves : tree.leaves + parents]))
    # Sixteen times the points make a cell 4 times as wide on a surface, and 2.5 in a solid.
    growth = min(max(wider / (blur or 1.0), WIDTH ** (1 / sample.shape[1])), WIDTH)
    leaf = blur / growth ** math.log(size / len(sample), WIDTH)
    return _Sketch(backend.host.centres(tree.points, WIDTH), blur, leaf)


def _trial_matching(norm: int, a: Array, b: Array) -> tuple[float, Array]:
    """The bottleneck distance of two small sets, and the vector from a to b of each pair."""
    found = bottleneck(norm, a, b, sure=True)
    assert found
    return found.value, b[found.j] - a[found.i]

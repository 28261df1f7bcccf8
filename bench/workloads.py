"""The inputs on which speed is measured."""

import math
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from gpumatch import read_points

SYNTHETIC = ("uniform2", "uniform3", "gaussian", "shifted", "ring", "clusters", "rippled")
REAL = ("bunny-scans", "lidar", "mona-vs-chip", "towns-split")
TEN = (*SYNTHETIC[:6], *REAL)
# Unevenly dense points on a curved surface, against a slightly different copy.
SELF = ("igea-rotated", "horse-mirrored", "armadillo-jittered", "bunny-rotated")
# Every point must go about as far as the longest pair. The last two need the real data.
MOVED = ("far-square", "cube", "spheres", "ball", "shell", "mirrored", "portrait", "scan")
# In 4 to 64 dimensions. The last needs the real data.
MANY_AXES = ("shifted4", "shifted6", "uniform8", "shifted8", "cells20", "patches64")
# With masses. The last needs the real data.
WEIGHTED = ("uniform2", "uniform3", "shifted", "clusters", "grids", "centres", "photos")
# In 16 to 3,072 dimensions. The batches and the patches need the real data.
FEATURES = (
    "batch256",
    "batch1024",
    "gaussian16",
    "gaussian512",
    "cells30",
    "topics384",
    "patches64",
)
COSTS = ("random", "whole", "lengths", "squares", "products", "wide")
SPARSE = ("tracking", "band", "blocks", "chain", "crowded", "random", "whole")

Pair = tuple[np.ndarray, np.ndarray]


def synthetic(name: str, n: int, seed: int = 0) -> Pair:
    rng = np.random.default_rng(seed)
    if name in ("uniform2", "uniform3"):  # some 30 neighbours within the answer; long paths
        a, b = rng.random((2, n, int(name[-1])))
    elif name == "gaussian":  # outliers set the answer
        a, b = rng.normal(size=(2, n, 2))
    elif name == "shifted":  # about n * n / 7 pairs lie within the answer
        a, b = rng.random((2, n, 2))
        b[:, 0] += 0.25
    elif name == "ring":  # a square turns into a ring
        angle = rng.random(n) * 2 * np.pi
        a = rng.random((n, 2)) * 2 - 1
        b = np.c_[np.cos(angle), np.sin(angle)] * rng.normal(1, 0.05, (n, 1))
    elif name == "clusters":  # 20 tight clusters a side, in different places
        a, b = (
            rng.random((20, 2))[rng.integers(20, size=n)] + rng.normal(0, 0.02, (n, 2))
            for _ in "ab"
        )
    elif name == "rippled":  # hundreds of neighbours within the answer, yet many pieces wide
        a, b = rng.random((2, n, 2))
        b += 8 / n**0.5 * np.sin(8 * np.pi * b)
    else:
        raise ValueError(f"unknown workload {name!r}; choose from {SYNTHETIC}")
    return a, b


def real(name: str, folder: Path, seed: int = 0) -> Pair:
    """A pair made from the public files that docs/performance.md lists."""
    rng = np.random.default_rng(seed)

    def read(file: str) -> np.ndarray:
        return read_points(folder / file)

    if name == "bunny-scans":
        return read("bun000.ply"), read("bun045.ply")
    if name == "lidar":  # some 5,000 points of each are at the origin
        return read("lidar_source.ply"), read("lidar_target.ply")
    if name == "mona-vs-chip":
        a, b = read("mona-lisa100K.tsp"), read("pla85900.tsp")
        return (a - a.min(0)) / np.ptp(a, axis=0), (b - b.min(0)) / np.ptp(b, axis=0)
    if name == "towns-split":
        a, b = np.split(rng.permutation(read("cities500.csv")), 2)
        return a, b
    scan, change = name.split("-")
    a = read(scan + {"armadillo": ".obj", "bunny": ".off"}.get(scan, ".ply"))
    a -= a.mean(axis=0)
    if change == "rotated":
        c, s = np.cos(np.radians(5 + seed)), np.sin(np.radians(5 + seed))
        b = a @ np.array([[c, 0, s], [0, 1, 0], [-s, 0, c]])
    elif change == "mirrored":
        b = a * [-1, 1, 1]
    else:
        b = a + rng.normal(0, 0.005 * np.ptp(a), a.shape)
    return a, rng.permutation(b)


def moved(name: str, n: int, folder: Path, seed: int = 0) -> Pair:
    rng = np.random.default_rng(seed)
    if name == "portrait":  # a formation of 100,000 that flies elsewhere
        a = real("mona-vs-chip", folder)[0]
        return a, a + np.array([5, 1])
    if name == "scan":
        a = real("bunny-scans", folder)[0]
        return a, a + np.ptp(a, axis=0).max() * np.array([0.6, 0.2, 0.1])
    if name in ("far-square", "cube", "mirrored"):
        a, b = rng.random((2, n, 3 if name == "cube" else 2))
        b[:, 0] = -b[:, 0] if name == "mirrored" else b[:, 0] + (0.25 if name == "cube" else 3)
        return a, b
    a, b = sets = _unit(rng.normal(size=(2, n, 3)))
    if name == "spheres":  # the direction differs from place to place
        return a, 1.5 * b
    if name == "ball":
        sets *= rng.random((2, n, 1)) ** (1 / 3)
    return a, b + np.array([2, 1, 1.5])


def vectors(name: str, n: int, dimension: int, seed: int = 0) -> Pair:
    """In many dimensions: "gaussian", or "clustered" unit vectors, as embeddings are."""
    rng = np.random.default_rng(seed)
    sets = rng.normal(size=(2, n, dimension))
    if name == "clustered":
        sets = _unit(rng.normal(size=(50, dimension))[rng.integers(50, size=(2, n))] + sets / 2)
    return sets[0], sets[1]


def many_axes(name: str, n: int, folder: Path | None = None, seed: int = 0) -> Pair:
    rng = np.random.default_rng(seed)
    if name == "cells20":  # 12 kinds of cell after PCA, in shares that differ between two samples
        kinds = rng.normal(size=(12, 20)) * 3 / np.arange(1, 21) ** 0.7
        a, b = (kinds[rng.choice(12, n, p=rng.dirichlet([30] * 12))] for _ in "ab")
        return a + rng.normal(0, 0.4, a.shape), b + rng.normal(0, 0.4, b.shape)
    if name == "patches64":  # 8 by 8 pixels of two photographs: many axes, of which few matter
        windows = (np.lib.stride_tricks.sliding_window_view(x, (8, 8)) for x in photos(folder, 512))
        a, b = (rng.choice(x.reshape(-1, 64), n, replace=False) for x in windows)
        return a, b
    a, b = rng.random((2, n, int(name[-1])))
    return a, b + 0.25 * name.startswith("shifted")


def features(name: str, folder: Path | None = None, seed: int = 0) -> Pair:
    """4,096 points a side, but for the batches, whose names give their sizes."""
    rng, n = np.random.default_rng(seed), 4096
    if name.startswith("batch"):  # Noise is paired with images at each step of a flow's training.
        crops = np.lib.stride_tricks.sliding_window_view(photos(folder, 512)[0], (48, 64))
        corners = rng.integers(440, size=(2, int(name.removeprefix("batch"))))
        images = crops[tuple(corners)].reshape(-1, 48 * 64) / 127.5 - 1
        return rng.normal(size=images.shape).astype("f4"), images.astype("f4")
    if name.startswith("gaussian"):
        return vectors("gaussian", n, int(name.removeprefix("gaussian")), seed)
    if name == "patches64":
        return many_axes(name, n, folder, seed)
    kinds = rng.normal(size=(12, 30 if name == "cells30" else 384))
    if name == "cells30":
        kinds *= 3 / np.arange(1, 31) ** 0.7
    a, b = (rng.normal(kinds[rng.choice(12, n, p=rng.dirichlet([30] * 12))], 0.4) for _ in "ab")
    return (a, b) if name == "cells30" else (_unit(a), _unit(b))


def costs(name: str, n: int, seed: int = 0) -> np.ndarray:
    rng = np.random.default_rng(seed)
    if name == "random":
        return rng.random((n, n))
    if name == "whole":  # Many entries tie.
        return rng.integers(1, 101, (n, n)).astype(float)
    if name == "products":  # Machol and Wien made this matrix to be hard for shortest paths.
        return np.outer(np.arange(1.0, n + 1), np.arange(1.0, n + 1))
    a, b = rng.random((2, n, 2))
    return cdist(a[: n // 4] if name == "wide" else a, b) ** (2 if name == "squares" else 1)


def depots(folder: Path, seed: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """100,000 towns and 300 depots, in degrees, and invented times of travel between them."""
    rng = np.random.default_rng(seed)
    places = rng.permutation(real("towns-split", folder)[0])
    towns, sites = places[:100_000], places[100_000:100_300]
    return towns, sites, cdist(towns, sites) * rng.uniform(1.1, 1.6, (len(towns), len(sites)))


def weighted(
    name: str, n: int, folder: Path | None = None, seed: int = 0
) -> tuple[np.ndarray, ...]:
    """Two sets and their masses, which are not yet scaled to one total."""
    rng, side = np.random.default_rng(seed), round(n**0.5)
    if name == "photos":  # grey levels as masses
        return grid(side), grid(side), *(x.ravel() + 1 for x in photos(folder, side))
    if name == "grids":  # equal masses on grids that do not line up
        return grid(side), grid(side + 1), np.ones(side**2), np.ones((side + 1) ** 2)
    if name == "centres":
        return rng.random((n, 2)), rng.random((100, 2)), np.ones(n), np.ones(100)
    a, b = named(name, n, folder, seed + 1)
    return a, b, rng.random(len(a)) + 0.1, rng.random(len(b)) + 0.1


def photos(folder: Path, side: int) -> list[np.ndarray]:
    """Two grey photographs, with so many pixels a side. That must divide 512."""
    both = np.load(folder.parent / "images" / "photos.npz").values()
    return [x.reshape(side, 512 // side, side, -1).mean(axis=(1, 3)) for x in both]


def grid(side: int) -> np.ndarray:
    return np.indices((side, side)).reshape(2, -1).T / side


def _unit(points: np.ndarray) -> np.ndarray:
    return points / np.linalg.norm(points, axis=-1, keepdims=True)


def named(name: str, n: int, folder: Path, seed: int) -> Pair:
    if name in MOVED:
        return moved(name, n, folder, seed)
    return synthetic(name, n, seed) if name in SYNTHETIC else real(name, folder, seed)


def awkward(n: int) -> dict[str, Pair]:
    """Geometry that defeats trees, grids or rounding, by name."""
    rng = np.random.default_rng(n)
    square, other = rng.random((2, n, 2))
    angle = rng.random((2, n)) * 2 * np.pi
    circle, second = np.stack((np.cos(angle), np.sin(angle)), axis=-1)
    side = int(np.sqrt(n))
    lattice = np.indices((side, side)).reshape(2, -1).T.astype(float)
    line = square[:, :1] * [1, 1]
    sphere = rng.normal(size=(n, 3))
    sphere /= np.linalg.norm(sphere, axis=1, keepdims=True)
    plane = np.array([[1, -1, 0], [0.5, 0.5, -1]])
    decades = rng.normal(size=(2, n, 2)) * 10.0 ** rng.uniform(-30, 30, (2, n, 1))
    tails = rng.standard_cauchy((2, n, 2))
    specks = [rng.normal(rng.random((20, 2))[rng.integers(20, size=n)], 1e-7) for _ in "ab"]
    return {
        "equal sets": (square, rng.permutation(square)),
        "equal points": (np.round(square * 2), np.round(other * 2)),
        "one point": (np.zeros((n, 2)), np.ones((n, 2))),
        "lattice": (lattice, lattice + 0.5),
        "lattice moved a step": (lattice * 0.1, lattice * 0.1 + [0.1, 0]),
        "line": (line, other[:, :1] * [1, 1]),
        "one axis": (square[:, :1], other[:, :1]),
        "parallel lines": (line, other[:, :1] * [1, 1] + [1, -1]),
        "far parallel lines": (line, other[:, :1] * [1, 1] + [1000, -1000]),
        "circle": (circle, second),
        "concentric circles": (circle, 2 * second),
        "circle and centre": (circle, other * 1e-6),
        "centre and circle": (other * 1e-9, circle),
        "circle and one point": (np.zeros((n, 2)), circle),
        "sphere and centre": (sphere, rng.random((n, 3)) * 1e-6),
        "far parallel planes": (square @ plane, other @ plane + 1000),
        "mirror": (square, square * [-1, 1]),
        "far apart": (square, other + 1e6),
        "far from the origin": (square + 1e9, other + 1e9),
        "outlier": (np.vstack((square[1:], [1e12, 0])), other),
        "shared outlier": (np.vstack((square[1:], [1e12, 0])), np.vstack((other[1:], [1e12, 0]))),
        "decades": (decades[0], decades[1]),
        "heavy tails": (tails[0], tails[1]),
        "specks": (specks[0], specks[1]),
        "launch pad": (square * 0.01 + 0.5, other),
        "ten against many": (square[:10], other),
    }


def frames(n: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Particles at unit density, seen twice with noise of 0.4; 5% of each frame are in it alone."""
    rng = np.random.default_rng(seed)
    places = rng.random((n + n // 20, 2)) * math.sqrt(n)
    return places[:n], rng.permutation(rng.normal(places[-n:], 0.4))


def diagram(kind: str, n: int, rng: np.random.Generator) -> np.ndarray:
    if kind == "uniform":
        return np.sort(rng.random((n, 2)), axis=1)
    if kind == "near-diagonal":
        return np.cumsum(np.c_[rng.random(n), rng.exponential(0.02, n)], axis=1)
    import gudhi
    from scipy.ndimage import gaussian_filter

    side = math.isqrt(60 * n)  # smoothed at this width, some 55 pixels make one component
    image = gaussian_filter(rng.normal(size=(side, side)), 1.4)
    cubes = gudhi.CubicalComplex(top_dimensional_cells=image)
    cubes.compute_persistence()
    bars = cubes.persistence_intervals_in_dimension(0)
    return rng.permutation(bars[np.isfinite(bars[:, 1])])[:n]


def sparse_costs(name: str, n: int, seed: int = 0):
    """A square matrix in compressed rows, which has a full assignment and no entry of 0."""
    from scipy import sparse
    from scipy.spatial import KDTree

    rng, rows = np.random.default_rng(seed), np.arange(n)[:, None]
    if name in ("tracking", "crowded"):  # Each point has its eight nearest, and its true partner.
        a = rng.random((n, 2))
        b = a + (0.3 if name == "tracking" else 2) / n**0.5 * rng.normal(size=(n, 2))
        columns = np.c_[KDTree(b).query(a, 8)[1], rows]
    elif name == "band":
        columns = np.clip(rows + np.arange(-5, 6), 0, n - 1)
    elif name == "blocks":
        columns = np.minimum(rows // 20 * 20 + np.arange(20), n - 1)
    elif name == "chain":
        columns = np.minimum(rows + np.arange(2), n - 1)
    else:
        columns = np.c_[rng.integers(0, n, (n, 8)), rng.permutation(n)]
    i, j = np.divmod(np.unique(rows * n + columns), n)
    if name in ("tracking", "crowded"):
        return sparse.csr_array((np.hypot(*(a[i] - b[j]).T), (i, j)))
    entries = rng.integers(1, 100, len(i)) if name == "whole" else 0.01 + rng.random(len(i))
    return sparse.csr_array((entries + (name == "chain") * (i == j) + 0.0, (i, j)))


def places(name: str, n: int, seed: int = 0) -> Pair:
    """Longitudes and latitudes, over the whole world, or a synthetic pair within ten degrees."""
    if name != "world":
        return tuple([10, 40] + 10 * points for points in synthetic(name, n, seed))
    turns, heights = np.random.default_rng(seed).uniform(-1, 1, (2, 2, n))
    return tuple(np.stack((180 * turns, np.degrees(np.arcsin(heights))), axis=2))

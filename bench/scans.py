"""How sampling and capacity change the distance of two real scans: python -m bench.scans"""

import argparse
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import gpumatch

# The pose of bun045 in the frame of bun000, as a quaternion and a translation in metres.
_TURN = Rotation.from_quat([0.00548449, -0.294635, -0.0038555, 0.955586]).inv()
_SHIFT = [-0.0520211, -0.000383981, -0.0109223]


def thinned(points: np.ndarray, side: float) -> np.ndarray:
    """The mean of the points in each cell of a grid."""
    cell = np.unique(np.floor(points / side), axis=0, return_inverse=True)[1].ravel()
    return np.stack([np.bincount(cell, x) / np.bincount(cell) for x in points.T], axis=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="a folder with the bunny's scans")
    folder = parser.parse_args().data
    reference = 1000 * gpumatch.read_points(folder / "bun000.ply")
    scan = 1000 * (_TURN.apply(gpumatch.read_points(folder / "bun045.ply")) + _SHIFT)
    nearest = np.quantile(KDTree(reference).query(scan)[0], 0.9)
    print(f"nine points in ten are within {nearest:.2f} mm of the other scan")
    pairs = {"as they are": (scan, reference), "thinned": (thinned(scan, 1), thinned(reference, 1))}
    for name, sets in pairs.items():
        for capacity in (None, 3):
            result = gpumatch.bottleneck_matching(*sets, outliers=0.1, capacity=capacity)
            result.verify(*sets)
            print(f"{name}, capacity {capacity}: {result.distance:.2f} mm")


if __name__ == "__main__":
    main()

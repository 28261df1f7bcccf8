"""Exact bottleneck matching of large point sets, with a proof; and exact optimal transport.

bottleneck_matching    Pairs two sets so that the longest pair is as short as possible.
match_within           The most pairs within a radius.
least_sum_matching     The least sum of lengths or of their squares, as for tracking.
least_sum_transport    Optimal transport between weighted sets, with its plan.
least_sum_assignment   The least sum on a matrix of costs; matrix_transport is for masses.
wasserstein_distance   The earth mover's or Wasserstein distance, for batches and PyTorch too.
image_distance         The same, between two images.
diagram_distance       The bottleneck or Wasserstein distance of persistence diagrams.
pairwise_distances     A matrix of such distances.

Each result has `verify`, which checks its proof without the solver. See help() on each function.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"
__all__ = [
    "BottleneckAssignment",
    "BottleneckMatching",
    "BottleneckTransport",
    "DiagramMatching",
    "GpuUnavailableError",
    "GraphMatching",
    "LeastSumAssignment",
    "LeastSumMatching",
    "LeastSumTransport",
    "MatrixTransport",
    "NetworkTooLargeError",
    "RadiusMatching",
    "Stats",
    "VerificationError",
    "Witness",
    "bottleneck_assignment",
    "bottleneck_distance",
    "bottleneck_matching",
    "bottleneck_transport",
    "diagram_distance",
    "diagram_matching",
    "image_distance",
    "least_sum_assignment",
    "least_sum_matching",
    "least_sum_transport",
    "linear_sum_assignment",
    "load_result",
    "match_within",
    "matrix_transport",
    "maximum_bipartite_matching",
    "maximum_matching",
    "pairwise_distances",
    "read_diagram",
    "read_points",
    "separator_weights",
    "wasserstein_distance",
]

if TYPE_CHECKING:
    from ._public import *  # noqa: F403
else:
    # Importing Numba takes half a second. Putting it off until first use lets the command line
    # take charge of Ctrl-C before that.
    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'gpumatch' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module("._public", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]

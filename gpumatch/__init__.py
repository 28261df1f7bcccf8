"""Exact bottleneck matching of large point sets, with a proof."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = [
    "BottleneckAssignment",
    "BottleneckMatching",
    "BottleneckTransport",
    "DiagramMatching",
    "GpuUnavailableError",
    "GraphMatching",
    "LeastSumMatching",
    "LeastSumTransport",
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
    "least_sum_matching",
    "least_sum_transport",
    "load_result",
    "match_within",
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

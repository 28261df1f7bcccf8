"""Exact bottleneck matching of large point sets, with a proof."""

from ._api.graphs import maximum_bipartite_matching, maximum_matching, separator_weights
from ._api.points import bottleneck_distance, bottleneck_matching, match_within
from ._api.results import BottleneckMatching, GraphMatching, RadiusMatching, Stats, Witness
from ._engines.lahn_raghvendra.points import NetworkTooLargeError
from ._gpu.runtime import GpuUnavailableError
from ._proof.claims import VerificationError

__version__ = "0.1.0"

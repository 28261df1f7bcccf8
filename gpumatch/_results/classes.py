"""Gathers the classes of results, and names the groups of them that the layers above pass around.

Results that earlier releases pickled name this module, so every class must stay importable here.
"""

from .base import Witness as Witness
from .diagrams import DiagramMatching as DiagramMatching
from .matchings import BottleneckMatching as BottleneckMatching
from .matchings import LeastSumMatching as LeastSumMatching
from .matchings import RadiusMatching as RadiusMatching
from .matrices import BottleneckAssignment as BottleneckAssignment
from .matrices import GraphMatching as GraphMatching
from .matrices import LeastSumAssignment as LeastSumAssignment
from .matrices import MatrixTransport as MatrixTransport
from .stats import Stats as Stats
from .transports import BottleneckTransport as BottleneckTransport
from .transports import LeastSumTransport as LeastSumTransport

Transport = BottleneckTransport | LeastSumTransport
PointMatching = BottleneckMatching | RadiusMatching | LeastSumMatching
OfPoints = PointMatching | Transport
MatrixAssignment = BottleneckAssignment | LeastSumAssignment
OfCosts = MatrixAssignment | MatrixTransport
LeastSum = (
    LeastSumMatching | LeastSumTransport | LeastSumAssignment | MatrixTransport | DiagramMatching
)
AnyResult = OfPoints | OfCosts | DiagramMatching | GraphMatching

"""The W-infinity distance between point sets that carry mass."""

from typing import Any

from .._dispatch.execute import execute
from .._inputs.amounts import checked_masses, mass_precision
from .._inputs.options import METHODS, checked_options, choice, cpu_only
from .._inputs.points import point_sets
from .._problems.transport import Transport
from .._results.classes import BottleneckTransport
from .._results.units import reported


def bottleneck_transport(
    a: Any,
    b: Any,
    *,
    mass_a: Any = None,
    mass_b: Any = None,
    eps: float = 0.0,
    metric: str = "euclidean",
    method: str = "auto",
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> BottleneckTransport:
    """Move the mass of a on to that of b so that the longest move is as short as possible.

    A shortfall below 1e-9 of the total is ignored, so that rounding never decides the distance.
    Masses of lower precision widen that, by 1.2e-7 for each side in float32.

    Parameters
    ----------
    mass_a, mass_b : one number for each point, optional
        Equal by default. Each side is scaled to a total of 1.
    method : {"auto", "push-relabel"}
    backend : {"auto", "numpy"}

    The other options are those of `bottleneck_matching`.

    Examples
    --------
    >>> t = bottleneck_transport([0, 1, 9], [0, 10], mass_a=[0.1, 0.2, 0.7], mass_b=[3, 7])
    >>> t.distance, t.plan.toarray().round(9)
    (1.0, array([[0.1, 0. ],
           [0.2, 0. ],
           [0. , 0.7]]))
    """
    backend = transport_backend(method, backend)
    options = checked_options(
        eps=eps, metric=metric, backend=backend, workers=workers, progress=progress
    )
    sets = point_sets(metric, a=a, b=b)
    masses = list(map(checked_masses, "ab", (mass_a, mass_b), map(len, sets.arrays)))
    task = Transport(options, masses, mass_precision(mass_a) + mass_precision(mass_b))
    result = execute(task, sets.arrays, sets.reported)
    return reported(result, sets, eps=float(eps), metric=metric)


def transport_backend(method: Any, backend: Any) -> str:
    if choice("method", method, METHODS) not in ("auto", "push-relabel"):
        raise ValueError(f'"{method}" matches whole points, not masses; use method="auto"')
    return cpu_only(backend, "the GPU's engines match whole points, not masses")

"""Transport between point sets that carry mass."""

from typing import Any

from .._core.statement import LEAST_SUM, LONGEST_PAIR, MASSES
from .._dispatch.execute import result
from .._inputs.objects import doubt_gradient, untraced
from .._inputs.statements import of_points
from .._results.transports import BottleneckTransport, LeastSumTransport
from .help import described_like
from .points import bottleneck_matching
from .sums import least_sum_matching


@untraced
@described_like(bottleneck_matching)
def bottleneck_transport(
    a: Any,
    b: Any,
    *,
    mass_a: Any = None,
    mass_b: Any = None,
    eps: float = 0.0,
    metric: str | None = None,
    outliers: float | str = 0,
    refine: str | None = "local",
    method: str = "auto",
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> BottleneckTransport:
    """Move the mass of a on to that of b so that the longest move is as short as possible.

    That is the W-infinity distance. Each point may keep back the rounding error of its own mass, so
    that rounding never decides the distance. That is a share of 1.2e-7 for each side in float32.

    Parameters
    ----------
    mass_a, mass_b : one number for each point, or the name of a column, optional
        Equal by default. Each side is scaled to a total of 1.
    outliers : float or str
        This share of the mass may stay behind, as 0.05 or "5%".
    refine : {"local", "optimal", None}
        How to shorten the other moves. "local" quickly lowers the sum of their squared lengths,
        and "optimal" minimises it. None skips that, and leaves most of them needlessly long.
    method : {"auto", "push-relabel"}
        They are the same.
    backend : {"auto", "numpy"}
        It runs on the CPU, but device arrays may go in, and then come back.

    Returns
    -------
    BottleneckTransport
        The sparse `plan`, its `distance`, and a `lower_bound` with its proof.

    Raises
    ------
    ValueError, TypeError
        If the input or an option is bad. The message names it, and its first bad row.
        Also if a set is empty or has no mass.

    See Also
    --------
    bottleneck_matching : Pairs whole points, and ignores those to spare.

    Examples
    --------
    >>> t = bottleneck_transport([0, 1, 9], [0, 10], mass_a=[0.1, 0.2, 0.7], mass_b=[3, 7])
    >>> t.distance, t.plan.toarray().round(9)
    (1.0, array([[0.1, 0. ],
           [0.2, 0. ],
           [0. , 0.7]]))
    """
    masses = {"mass_a": mass_a, "mass_b": mass_b, "shortfall": (mass_a, mass_b)}
    statement = of_points(
        LONGEST_PAIR,
        a,
        b,
        MASSES,
        **masses,
        eps=eps,
        metric=metric,
        outliers=outliers,
        refine=refine,
    )
    return result(statement, method, backend, workers, progress)


@untraced
@described_like(least_sum_matching)
def least_sum_transport(
    a: Any,
    b: Any,
    *,
    mass_a: Any = None,
    mass_b: Any = None,
    outliers: float | str = 0,
    penalty: Any = None,
    normalize: bool = True,
    power: int = 2,
    eps: float = 1e-9,
    metric: str | None = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
    memory_limit: float | None = None,
) -> LeastSumTransport:
    """Move the mass of a on to that of b so that the sum of `mass * length ** power` is least.

    That is exact optimal transport, with a proof, in O(n + m) memory. The Wasserstein distance is
    `total ** (1 / power)`; with power 1, it is the earth mover's distance.

    Parameters
    ----------
    mass_a, mass_b : one number for each point, or the name of a column, optional
        Equal by default. Each side is scaled to a total of 1, unless `normalize` is False.
    outliers : float or str
        This share of the lighter side's mass stays behind, as 0.2 or "20%".
    penalty : float, or a pair for a and for b, optional
        What each unit of mass costs by staying behind, on either side; the amount that moves is
        then free. Each of a pair is a number, or an array with one for each point. It does not go
        with `outliers`.
    normalize : bool
        If False, the masses are taken as given, and each point weighs 1 if there are none. The
        lighter side then moves in full, unless `outliers` or `penalty` says otherwise.
    eps : float
        The sum may be up to 1 + eps times the least, plus rounding of about 1e-12 of the cost of
        crossing the sets, and at most 1e-6 of the sum. If only a wider gap can be proved, there is
        a warning, and the result's `eps` is that gap.
    memory_limit : float, optional
        Bytes for a matrix of costs, which is used in many dimensions; by default
        2 GiB. If it would be larger, its rows are computed again when they are needed.

    Returns
    -------
    LeastSumTransport
        The sparse `plan` of fewer than n + m entries, its `total`, and a proved `lower_bound`.

    Raises
    ------
    ValueError, TypeError
        If the input or an option is bad. The message names it, and its first bad row.
        Also if a set is empty or has no mass, or if the sum overflows or underflows a double.

    See Also
    --------
    bottleneck_transport : Makes the longest move least.
    least_sum_matching : Pairs whole points, and ignores those to spare.

    Examples
    --------
    >>> t = least_sum_transport([0, 4], [1, 2, 5], mass_b=[1, 1, 2], power=1)
    >>> t.total, t.plan.toarray()
    (1.25, array([[0.25, 0.25, 0.  ],
           [0.  , 0.  , 0.5 ]]))
    >>> least_sum_transport([0, 4], [1, 90], power=1, outliers=0.5).plan.toarray()
    array([[0.5, 0. ],
           [0. , 0. ]])
    """
    held = [a, b, mass_a, mass_b, penalty]
    doubt_gradient("least_sum_transport", held, "use wasserstein_distance")
    given = {"mass_a": mass_a, "mass_b": mass_b, "power": power, "eps": eps, "metric": metric}
    given |= {"outliers": outliers, "penalty": penalty, "normalize": normalize}
    statement = of_points(LEAST_SUM, a, b, MASSES, **given)
    return result(statement, "auto", backend, workers, progress, memory_limit)

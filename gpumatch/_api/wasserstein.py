"""The Wasserstein distance of point sets, for one pair or a batch, and with gradients."""

from typing import Any

import numpy as np

from .._dispatch.batch import BatchDistances
from .._inputs.amounts import typed_outliers
from .._inputs.batches import Batch, batch_of, named_sets
from .._inputs.objects import is_compiling, is_tensor, tensors_in, untraced
from .._inputs.statements import of_order
from .._inputs.tables import meant_metric
from .._problems.solvers import options_for
from .help import described_like
from .sums import least_sum_matching


@described_like(least_sum_matching)
def wasserstein_distance(
    a: Any,
    b: Any,
    *,
    order: float = 1,
    mass_a: Any = None,
    mass_b: Any = None,
    outliers: float | str = 0,
    eps: float = 1e-9,
    metric: str | None = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
    memory_limit: float | None = None,
) -> Any:
    """The exact Wasserstein distance of two point sets; at order 1, the earth mover's distance.

    Each side has a total mass of 1. The distance is the least `sum(mass * length ** order)` of any
    plan, to the power `1 / order`. The solve runs on the CPU, wherever the inputs are.

    Parameters
    ----------
    a, b : point sets, or batches of them
        A set has shape (n, d), or (n,) on a line. A batch has shape (B, n, d), or is a list of
        2-D arrays of any lengths. A single set on the other side serves every item.
    order : {1, 2, inf}
        At inf the distance is the longest move, as in `bottleneck_transport`.
    mass_a, mass_b : one number for each point, a batch of those, or a column's name, optional
        Each is scaled to a total of 1. One set may have a batch of masses. None, alone or as an
        item of a batch, stands for equal masses.
    outliers : float or str
        This share of the mass stays behind, as 0.05 or "5%". The sum is over the rest, and is not
        scaled up to a mass of 1.
    eps : float
        The distance may be up to 1 + eps times the least. At order inf, the default is exact.
        If rounding lets only a wider gap be proved, a warning gives that gap.
    backend : {"auto", "numpy"}
        It runs on the CPU, but device arrays may go in.
    memory_limit : float, optional
        Bytes for a matrix of costs, which is used in many dimensions; by default
        2 GiB. If it would be larger, its rows are computed again when they are needed.

    Returns
    -------
    float, numpy.ndarray or torch.Tensor
        A batch gives a distance for each item. PyTorch tensors give a tensor of their type and
        device, with derivatives for the points and the masses; at order inf, those of the masses
        are 0. Where plans tie, they are those of one of the plans. It works inside
        `torch.compile`, `torch.vmap` and the transforms of `torch.func`.

    Raises
    ------
    ValueError, TypeError
        If the input or an option is bad. The message names it, its item and its first bad row.
        Also if a set is empty or has no mass, or if the sum overflows or underflows a double.

    See Also
    --------
    least_sum_transport, bottleneck_transport : The plan, and the proof.
    pairwise_distances : A matrix of these, with kind="transport".
    diagram_distance : For persistence diagrams.

    Examples
    --------
    >>> wasserstein_distance([0, 4], [1, 2, 5], mass_b=[1, 1, 2])
    1.25
    >>> wasserstein_distance([[[0, 0]], [[3, 0], [3, 8]]], [[3, 4]], order=2)
    array([5., 4.])
    """
    batch = batch_of(a, b, mass_a, mass_b)
    sets = named_sets(batch)
    # PyTorch cannot trace the test of whether an array is a table.
    plain = is_compiling() and all(
        is_tensor(x) or isinstance(x, list | tuple | np.ndarray) for x in sets.values()
    )
    metric = (metric or "euclidean") if plain else meant_metric(metric, sets)
    given = {"eps": eps, "metric": metric, "outliers": outliers}
    if not tensors_in([a, b, mass_a, mass_b]):
        return _of_arrays(batch, order, given, (backend, workers, progress, memory_limit))
    from .._dispatch.tensors.gradients import distances
    from .._dispatch.tensors.solving import Settings

    # PyTorch cannot trace these checks, so its operator makes them again. But that is given a
    # float, and so cannot refuse the count 1.
    if not is_compiling() or (isinstance(outliers, int) and outliers == 1):
        bare = of_order(order, **given)
        options = options_for(bare, "auto", backend, workers, progress, memory_limit)
        workers, memory_limit = options.workers, options.memory_limit
    share = float(typed_outliers(outliers) if isinstance(outliers, str) else outliers)
    how = workers, bool(progress), memory_limit
    return distances(batch, Settings(float(order), float(eps), metric, share, *how))


@untraced
def _of_arrays(batch: Batch, order: Any, given: dict[str, Any], how: tuple[Any, ...]) -> Any:
    bare = of_order(order, **given)
    values = BatchDistances(batch, bare, options_for(bare, "auto", *how), keep=False).values
    return float(values[0]) if batch.size is None else values

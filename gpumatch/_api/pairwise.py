"""A matrix of distances among many point sets or diagrams."""

import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from .._core.layout import Array
from .._core.statement import LONGEST_PAIR, MASSES, POINTS, WHOLE, Statement
from .._dispatch.blocks import Job, Masses
from .._dispatch.matrix import distance_matrix
from .._files.tables.roles import refuse_unused_masses
from .._inputs.amounts import checked_masses, checked_outliers, mass_precision
from .._inputs.columns import column_named, for_each_point
from .._inputs.objects import doubt_gradient, untraced
from .._inputs.options import choice
from .._inputs.points import PointSets, point_sets
from .._inputs.statements import in_solver_unit, of_diagrams, of_order, require_mass, stated
from .._inputs.tables import columns_of, meant_metric
from .._problems.solvers import options_for
from .help import described_like
from .points import bottleneck_matching


@untraced
@described_like(bottleneck_matching)
def pairwise_distances(
    items: Iterable[Any],
    others: Iterable[Any] | None = None,
    *,
    kind: str | None = None,
    masses: Iterable[Any] | None = None,
    other_masses: Iterable[Any] | None = None,
    dimension: int | None = None,
    order: float = math.inf,
    internal_p: float = math.inf,
    executor: Executor | None = None,
    eps: float = 0.0,
    metric: str | None = None,
    outliers: int | float | str = 0,
    method: str = "auto",
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
    memory_limit: float | None = None,
) -> Array:
    """The distance from each point set or diagram to each of the others.

    Parameters
    ----------
    items, others : sequences of point sets, or of diagrams
        With no others, the items are compared with one another.
    kind : {"points", "diagrams", "transport"}, optional
        Whether an entry is `bottleneck_distance`, `diagram_distance`, or `wasserstein_distance`.
        By default it is the first, and the sets must then be of one size.
    masses, other_masses : sequences of arrays, or the name of a column, optional
        For transport, the masses of each of the items and of each of the others. Each array is
        scaled to a total of 1. None, alone or in a sequence, stands for equal masses.
    dimension : int, optional
        For diagrams, the homology dimension to compare, if there are several.
    order, internal_p : {inf, 1, 2}
        For diagrams and transport, order 1 or 2 gives that Wasserstein distance. For diagrams,
        its lengths are in the norm `internal_p`.
    executor : concurrent.futures.Executor, optional
        Runs the blocks of pairs, and is left open: `client.get_executor()` for a Dask cluster.
        By default they run on `workers` cores of this machine.
    metric : {"euclidean", "cityblock", "chebyshev", "great-circle"}, optional
        For points and transport. By default it is the last if all the sets are tables that declare
        longitude and latitude, and otherwise the first.
    outliers : int, float or str
        So many points of the smaller set may stay unmatched; or a share, as 0.01 or "1%".
        For transport, it is the share of the mass that stays behind.

    Returns
    -------
    numpy.ndarray
        A row for each item. With no others it is symmetric with a zero diagonal, as
        scikit-learn's metric="precomputed" expects.

    Raises
    ------
    ValueError, TypeError
        If an item or an option is bad. The message names it.
    RuntimeError
        If the executor fails. The message names the block.
    GpuUnavailableError
        If backend="cupy" cannot run.
    NetworkTooLargeError
        If method="compact-network" would pass `memory_limit`. It names an eps that would fit.

    See Also
    --------
    bottleneck_distance, diagram_distance, wasserstein_distance : One entry.

    Examples
    --------
    >>> pairwise_distances([[0, 1], [0, 3], [2, 3]])
    array([[0., 2., 2.],
           [2., 0., 2.],
           [2., 2., 0.]])
    """
    of_one_size = choice("kind", kind, (None, "points", "diagrams", "transport")) is None
    if (kind := kind or "points") == "diagrams":
        choice("metric", metric, (None, "chebyshev"))
    elif dimension is not None:
        raise ValueError('dimension is for kind="diagrams"')
    elif internal_p != math.inf:
        raise ValueError('internal_p is for kind="diagrams"; points have a metric')
    elif order != math.inf and kind == "points":
        raise ValueError('order is for kind="diagrams" or "transport"')
    if kind == "diagrams" and checked_outliers(outliers):
        raise ValueError('outliers is for kind="points" or "transport"')
    if kind != "transport" and not (masses is None and other_masses is None):
        raise ValueError('masses and other_masses are for kind="transport"')
    if others is None and other_masses is not None:
        raise ValueError("other_masses is given, but others is not; give the items' as masses")
    if hasattr(executor, "get_executor"):  # a Dask client's own futures are of another kind
        executor = executor.get_executor()  # type: ignore[union-attr]
    if not (executor is None or hasattr(executor, "submit")):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    named = _named("items", items)
    count = len(named)
    named |= {} if others is None else _named("others", others)
    held = [*named.values(), masses, other_masses]
    doubt_gradient("pairwise_distances", held, "give the pairs to wasserstein_distance as a batch")
    if kind == "diagrams":
        whole = of_diagrams(named, dimension=dimension, order=order, internal_p=internal_p, eps=eps)
    else:
        amounts = _for_each("masses", masses, count)
        amounts |= _for_each("other_masses", other_masses, len(named) - count)
        columns = filter(None, map(column_named, amounts.values(), named.values()))
        metric = meant_metric(metric, named)
        sets = point_sets(metric, list(dict.fromkeys(columns)), **named)
        given = {"metric": metric, "eps": eps, "outliers": outliers}
        if kind == "points":
            whole = stated(Statement(LONGEST_PAIR, POINTS, WHOLE, []), given)
            _require_sizes(dict(zip(named, map(len, sets.arrays), strict=True)), of_one_size)
        else:
            whole = of_order(order, **given)
        whole = whole._replace(sets=sets.arrays, unit=sets.unit)
    weights = _masses(amounts, named, sets) if whole.amounts == MASSES else [Masses()] * len(named)
    checked = list(zip(named, whole.sets, weights, strict=True))
    options = options_for(whole, method, backend, workers, progress, memory_limit)
    job = Job(in_solver_unit(whole)._replace(sets=[]), options)
    matrix = distance_matrix(
        job, checked[:count], None if others is None else checked[count:], executor
    )
    return whole.reported(matrix) if whole.unit.converts else matrix


def _named(name: str, items: Iterable[Any]) -> dict[str, Any]:
    if isinstance(items, Mapping):
        raise TypeError(f"{name} is a mapping, which lists its keys; pass {name}.values()")
    if columns_of(items):
        raise TypeError(f"{name} is one data frame; pass a list of them")
    return {f"{name}[{k}]": item for k, item in enumerate(items)}


def _require_sizes(sizes: dict[str, int], equal: bool) -> None:
    """Matching only the smaller of each two sets would not give a distance."""
    least, most = (pick(sizes, key=sizes.__getitem__, default="") for pick in (min, max))
    if sizes and sizes[most] > sizes[least] == 0:
        raise ValueError(f"{least} is empty, and so has no distance to {most}")
    if equal and len(set(sizes.values())) > 1:
        raise ValueError(
            f"the sets differ in size: {least} has {sizes[least]:,} points and {most} has "
            f'{sizes[most]:,}; give kind="transport" to use every point, "points" to match only '
            'the smaller set of each pair, or "diagrams"'
        )


def _for_each(name: str, given: Any, count: int) -> dict[str, Any]:
    """The masses of each of so many sets, by their names in errors."""
    named = _named(name, [given] * count if given is None or isinstance(given, str) else given)
    if len(named) != count:
        raise ValueError(
            f"{name} has {len(named):,} entries, but must have one array for each of the "
            f"{count:,} sets"
        )
    return named


def _masses(amounts: dict[str, Any], named: dict[str, Any], sets: PointSets) -> list[Masses]:
    checked = []
    for (name, value), set_name, points in zip(amounts.items(), named, sets.arrays, strict=True):
        require_mass(set_name, len(points))
        option = name.partition("[")[0]
        if value is None and set_name in sets.tables:
            refuse_unused_masses(set_name, f"{option}=", sets.tables[set_name].others)
        ordered = for_each_point(option, value, set_name, named[set_name], sets)
        masses = checked_masses(set_name, ordered, len(points), name)
        checked.append(Masses(masses, mass_precision(ordered)))
    return checked

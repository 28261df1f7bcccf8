"""Assignments and transports for a matrix of costs."""

from typing import Any

from .._core.statement import LEAST_SUM, LONGEST_PAIR, MASSES, WHOLE
from .._dispatch.execute import result
from .._dispatch.stacks import assign_as_scipy
from .._inputs.objects import doubt_gradient, untraced
from .._inputs.statements import of_costs
from .._results.matrices import BottleneckAssignment, LeastSumAssignment, MatrixTransport
from .help import described_like
from .points import bottleneck_matching


@untraced
@described_like(bottleneck_matching)
def bottleneck_assignment(
    cost: Any,
    *,
    maximize: bool = False,
    capacity: Any = None,
    outliers: int | float | str = 0,
    refine: str | None = "local",
    workers: int | None = None,
    progress: bool = False,
) -> BottleneckAssignment:
    """Give each row a column of its own, so that the greatest of their costs is least.

    If there are fewer columns, each of them gets a row. It runs on the CPU.

    Parameters
    ----------
    cost : 2-D array or sparse matrix of real numbers
        An infinite entry, or one that is not stored, is forbidden. A stored zero is allowed.
    maximize : bool
        Make the least entry greatest. Minus infinity is then forbidden.
    capacity : int, or one for each column, optional
        Every row is assigned, but for the outliers, and column j takes up to capacity[j] rows.
    outliers : int, float or str
        So many of those that are due may stay unassigned; or a share, as 0.01 or "1%".
    refine : {"local", "optimal", None}
        The first two find the best sum among the assignments with the best worst entry; with
        outliers, among those with the most pairs. None skips that, and takes any of them.

    Returns
    -------
    BottleneckAssignment
        The pairs `row_index` and `col_index`, the worst of their entries as `value`, and a proof.

    Raises
    ------
    ValueError
        If there is no full assignment, naming rows that have too few columns, or if a cost is NaN.
    TypeError
        If the costs are not real numbers.

    See Also
    --------
    bottleneck_matching : For points, with no matrix.
    least_sum_assignment : Makes the sum least.

    Examples
    --------
    >>> r = bottleneck_assignment([[1, 4], [4, 6]])
    >>> r.col_index, r.value
    (array([1, 0]), 4.0)
    """
    given = {"maximize": maximize, "capacity": capacity, "outliers": outliers, "refine": refine}
    return result(of_costs(LONGEST_PAIR, WHOLE, cost, **given), "auto", "auto", workers, progress)


@untraced
@described_like(bottleneck_assignment)
def least_sum_assignment(
    cost: Any,
    *,
    maximize: bool = False,
    capacity: Any = None,
    penalty: Any = None,
    outliers: int | float | str = 0,
    eps: float = 0.0,
    workers: int | None = None,
    progress: bool = False,
) -> LeastSumAssignment:
    """Give each row a column of its own, so that the sum of their costs is least, with a proof.

    If there are fewer columns, each of them gets a row. Costs may be negative. The sum is optimal
    up to rounding, and exactly so if the costs are whole numbers. It runs on the CPU.

    Parameters
    ----------
    maximize : bool
        Make the sum greatest. Minus infinity is then forbidden.
    capacity : int, or one for each column, optional
        Every row is assigned, and column j takes up to capacity[j] rows.
    penalty : float, or a pair for the rows and for the columns, optional
        What a row or a column costs by staying unassigned; the number of pairs is then free. Each
        of a pair is a number or an array. With a capacity, a column pays for each empty slot.
        `inf` gives as many pairs as possible, and of those the least sum, which is then the total.
    outliers : int, float or str
        So many of the rows or columns that are due stay unassigned; or a share, as 0.01 or "1%".
        It does not go with `penalty`.
    eps : float
        The total may be off from the optimum by this share of it, which can save some time.

    Returns
    -------
    LeastSumAssignment
        The pairs `row_index` and `col_index`, their `total`, and the duals that prove it.

    See Also
    --------
    linear_sum_assignment : The same pairs, with SciPy's interface, and for stacks of matrices.
    least_sum_matching : For points, with no matrix.
    bottleneck_assignment : Makes the greatest cost least.

    Examples
    --------
    >>> r = least_sum_assignment([[1, 4], [4, 6]])
    >>> r.col_index, r.total
    (array([0, 1]), 7.0)
    """
    doubt_gradient("least_sum_assignment", [cost, penalty], "index the costs with its pairs")
    given = {"maximize": maximize, "capacity": capacity, "penalty": penalty, "eps": eps}
    given["outliers"] = outliers
    return result(of_costs(LEAST_SUM, WHOLE, cost, **given), "auto", "auto", workers, progress)


@untraced
@described_like(bottleneck_assignment)
def linear_sum_assignment(
    cost_matrix: Any, maximize: bool = False, *, workers: int | None = None
) -> tuple[Any, Any]:
    """A replacement for `scipy.optimize.linear_sum_assignment`, which also takes many matrices.

    Where several assignments are optimal, it may choose another one than SciPy does.

    Parameters
    ----------
    cost_matrix : array of shape (n, m) or (B, n, m), a sparse matrix, or a list of matrices
        An infinite entry, or one that is not stored, is forbidden.
    maximize : bool
        Make the sum greatest. Minus infinity is then forbidden.

    Returns
    -------
    row_ind, col_ind : arrays of shape (k,) or (B, k), where k is the lesser of n and m
        The pairs, with the rows in ascending order. Matrices of unlike shapes give two lists.

    Raises
    ------
    ValueError
        If there is no full assignment, or if a cost is NaN. The message begins as SciPy's does.
    TypeError
        If the costs are not real numbers.

    See Also
    --------
    least_sum_assignment : Also gives the total and its proof, and takes capacities and penalties.

    Examples
    --------
    >>> linear_sum_assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    (array([0, 1, 2]), array([1, 0, 2]))
    """
    return assign_as_scipy(cost_matrix, bool(maximize), workers)


@untraced
@described_like(bottleneck_assignment)
def matrix_transport(
    cost: Any,
    *,
    mass_a: Any = None,
    mass_b: Any = None,
    outliers: float | str = 0,
    penalty: Any = None,
    normalize: bool = True,
    eps: float = 0.0,
    workers: int | None = None,
    progress: bool = False,
) -> MatrixTransport:
    """Move the mass of the rows on to the columns so that the sum of mass times cost is least.

    That is exact optimal transport, with a proof. Costs may be negative. It runs on the CPU. If the
    allowed pairs cannot carry the masses exactly, each may keep back its own rounding error.

    Parameters
    ----------
    mass_a, mass_b : one number for each row, and one for each column, optional
        Equal by default. Each side is scaled to a total of 1, unless `normalize` is False.
    outliers : float or str
        This share of the lighter side's mass stays behind, as 0.2 or "20%".
    penalty : float, or a pair for the rows and for the columns, optional
        What each unit of mass costs by staying behind; the amount that moves is then free. Each of
        a pair is a number or an array. It does not go with `outliers`.
    normalize : bool
        If False, the masses are taken as given, and are 1 if there are none. The lighter side then
        moves in full, unless `outliers` or `penalty` says otherwise.
    eps : float
        The total may be off from the least by this share of it, which can save some time.

    Returns
    -------
    MatrixTransport
        The sparse `plan`, its `total`, and a `lower_bound` with the duals that prove it.

    Raises
    ------
    ValueError
        If the allowed pairs cannot move all the mass that is due, or a cost is NaN.
    TypeError
        If the costs are not real numbers.

    See Also
    --------
    least_sum_transport : For points, with no matrix.
    least_sum_assignment : Pairs whole rows and columns.

    Examples
    --------
    >>> t = matrix_transport([[1, 2, 5], [3, 2, 1]], mass_b=[1, 1, 2])
    >>> t.total, t.plan.toarray()
    (1.25, array([[0.25, 0.25, 0.  ],
           [0.  , 0.  , 0.5 ]]))
    """
    held = [cost, mass_a, mass_b, penalty]
    doubt_gradient("matrix_transport", held, "multiply the costs by its plan")
    given = {"mass_a": mass_a, "mass_b": mass_b, "shortfall": (mass_a, mass_b), "eps": eps}
    given |= {"outliers": outliers, "penalty": penalty, "normalize": normalize}
    statement = of_costs(LEAST_SUM, MASSES, cost, **given)
    return result(statement, "auto", "auto", workers, progress)

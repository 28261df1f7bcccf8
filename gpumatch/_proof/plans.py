"""What a least-sum plan must move, and the bound that duals put on every plan that does so."""

import math
from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.layout import Array
from .._core.statement import Statement
from .claims import require
from .sums import exact_sum, weighted

SUM_ROUNDING = 1e-13  # A sum of masses may be off by this much.
# Rounding may misplace the first share of a point's own mass, plus the second of all the mass.
_OWN, _ALL = 2.0**-42, 2.0**-58


def checked_masses(statement: Statement) -> list[Array]:
    """The masses of both sides. Unless they are taken as given, each side has a total of 1."""
    sides = []
    for given, size in zip((statement.mass_a, statement.mass_b), statement.sizes, strict=True):
        equal = 1 / max(size, 1) if statement.normalize else 1.0
        masses = np.full(size, equal) if given is None else to_host(given).astype(float)
        fits = masses.shape == (size,) and (masses >= 0).all()
        if statement.normalize:
            fits = fits and abs(masses.sum() - 1) <= SUM_ROUNDING
            require(fits, "there is not one mass for each point, with a total of 1")
        require(fits and 0 < exact_sum(masses) < 1e100, "there is not one mass for each point")
        sides.append(masses)
    return sides


def unmoved(plan: Any, masses: list[Array]) -> list[Array]:
    """Each point's mass, less what the plan moves of it."""
    sides = []
    for mass, ends in zip(masses, (plan.row, plan.col), strict=True):
        order, left = np.argsort(ends, kind="stable"), mass.copy()
        starts = np.flatnonzero(np.diff(ends[order], prepend=-1))
        left[ends[order[starts]]] -= np.add.reduceat(plan.data[order], starts)
        sides.append(left)
    return sides


def misplaced(masses: list[Array]) -> list[Array]:
    """How much of each point's mass rounding may misplace."""
    mean = (masses[0].sum() + masses[1].sum()) / 2
    return [_OWN * mass + _ALL * mean for mass in masses]


def staying(plan: Any, masses: list[Array]) -> list[Array]:
    """The mass that stays at each point, where that is more than rounding."""
    sides = zip(unmoved(plan, masses), misplaced(masses), strict=True)
    return [np.where(left > rounding, left, 0.0) for left, rounding in sides]


def due_mass(statement: Statement, masses: list[Array]) -> float:
    return (1 - statement.outliers) * min(map(exact_sum, masses))


def require_partial_plan(statement: Statement, plan: Any, masses: list[Array]) -> None:
    """Check that no point gives or takes too much, and that as much moves as is due."""
    require(not (statement.outliers and statement.penalised), "it has both outliers and penalties")
    for side, left, rounding in zip("ab", unmoved(plan, masses), misplaced(masses), strict=True):
        require((left >= -rounding).all(), f"the plan moves more than some mass of {side}")
    if not statement.penalised:
        moved, due = exact_sum(np.ascontiguousarray(plan.data)), due_mass(statement, masses)
        lighter, heavier = sorted(map(exact_sum, masses))
        rounding = _OWN * due + 2.0**-52 * lighter + _ALL * heavier * sum(map(len, masses))
        require(abs(moved - due) <= rounding, f"the plan moves a mass of {moved!r}, not {due!r}")


def checked_penalties(statement: Statement) -> list[Array]:
    penalties = []
    for given, size in zip(
        (statement.penalty_a, statement.penalty_b), statement.sizes, strict=True
    ):
        fits = given is not None and np.shape(given) in ((), (size,))
        require(fits, "a penalty is out of range, or there is not one for each point")
        penalties.append(np.broadcast_to(np.asarray(given), size))
    return penalties


def require_below_penalties(duals: list[Array], penalties: list[Array]) -> None:
    for dual, penalty in zip(duals, penalties, strict=True):
        require((dual <= penalty).all(), "a dual is above its point's penalty")


def penalties_paid(statement: Statement, plan: Any, masses: list[Array]) -> Array:
    """What each point pays for the mass that stays there. It is empty with no penalties."""
    if not statement.penalised:
        return np.empty(0)
    with np.errstate(over="ignore", under="ignore"):
        return np.concatenate(checked_penalties(statement)) * np.concatenate(staying(plan, masses))


def plan_bound(statement: Statement, duals: list[Array], masses: list[Array]) -> float:
    """The least total of any plan that the statement allows, if the duals hold for every pair."""
    if statement.penalised:
        require_below_penalties(duals, checked_penalties(statement))
    if statement.penalised or not statement.is_partial:
        return weighted(duals, masses)
    # For any level, a plan has at least the level for each unit that it moves, less what the points
    # with lower duals can save. The best level is that at which those points have the due mass.
    due, values, amounts = due_mass(statement, masses), [], []
    for dual, mass in zip(duals, masses, strict=True):
        order = dual.argsort()
        reached = np.cumsum(mass[order]) >= due * (1 - 2.0**-44)
        level = dual[order[reached.argmax() if reached.any() else -1]]
        rest = math.fsum([due, *(-mass[dual < level]).tolist()])
        values += [dual[dual < level], np.array([level])]
        amounts += [mass[dual < level], np.array([rest])]
    return weighted(values, amounts)

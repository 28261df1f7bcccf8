"""Imports Matplotlib when it is first needed, and lays out the axes of a picture."""

from typing import Any


def matplotlib_module(name: str) -> Any:
    import importlib

    try:
        return importlib.import_module(name)
    except ImportError:
        raise ImportError(
            'pictures need Matplotlib: install gpumatch with its extra "plot"'
        ) from None


def figure_style(dimension: int) -> dict[str, Any]:
    """The arguments of a new figure for points of this dimension."""
    return {"figsize": (7, 7) if dimension < 3 else (12, 6.5), "layout": "constrained"}


def axes_in(given: Any, dimension: int) -> tuple[Any, Any]:
    """The main axes, and those for a close-up of the longest pair, which may be None.

    The caller may give axes, an empty figure, or None for a new figure. Only a figure of points in
    3 or more dimensions gets a close-up.
    """
    if given is None:
        given = matplotlib_module("matplotlib.pyplot").figure(**figure_style(dimension))
    if not hasattr(given, "add_subplot"):
        return given, None
    if dimension < 3:
        return given.add_subplot(), None
    left, right = given.add_gridspec(1, 2, width_ratios=(3, 2))
    main = given.add_subplot(left, projection="3d", proj_type="ortho", computed_zorder=False)
    return main, given.add_subplot(right)

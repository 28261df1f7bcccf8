"""The columns of a table of bars, and what files and arrays of bars have in common."""

from collections.abc import Sequence

import numpy as np

from ..._core.layout import Array
from ..source import Origin
from . import names
from .fields import Fields
from .groups import warn_of_blocks
from .names import Columns
from .roles import Roles

NO_DIMENSIONS = "dimension= (--dimension) cannot be applied, since no column of dimensions is found"
UNGRADED = f"{NO_DIMENSIONS}; leave it out to compare all the bars"


def are_dimensions(column: Array) -> bool:
    return bool(np.isin(column, np.arange(32)).all())


def several_dimensions(present: Sequence[float]) -> str:
    listed = ", ".join(f"{value:g}" for value in present[:10])
    return f"bars of dimensions {listed}; pick one with dimension= (--dimension)"


def refuse_perseus(origin: Origin, bars: Array) -> None:
    below = bars[:, 1] < bars[:, 0]
    if below.any() and (bars[below, 1] == -1).all():
        raise origin.error(
            "all the bars below the diagonal die at -1, which Perseus writes for infinity; if that "
            "is meant, replace it with inf, and if not, negate both diagrams"
        )


def bar_columns(table: Fields, asked: Columns = None) -> Roles:
    """Where the roles are certain, they are any dimension, the birth and the death, in order."""
    if asked is not None:
        return Roles(table, table.requested(asked))
    table.refuse_caveats()
    among = table.free()
    dimension, births, deaths = ([among[k] for k in x] for x in names.bar_roles(table.named(among)))
    if len(births) == len(deaths) == 1 and births != deaths:
        return Roles(table, dimension + births + deaths)
    named = [k for k in among if k not in table.index and (not table.names or table.names[k])]
    rest = [k for k in named if k not in dimension]
    ends = [k for k in rest if k in deaths or names.end_named(table.name(k)) == 1]
    starts = [k for k in rest if k in births or names.end_named(table.name(k)) == 0]
    if len(starts) == len(ends) == 1 and starts != ends and (births or deaths or len(rest) == 2):
        return Roles(table, dimension + starts + ends)
    unlike = len(rest) == 2 and table.names and not names.are_alike(table.named(rest))
    if births or deaths or unlike or (dimension and len(rest) < 2):
        raise table.origin.unclear(
            f"it has {table.listed(among)}, but needs one column named birth and one named "
            "death. A persistence or a length is not a death until the birth is added"
        )
    if dimension and len(rest) == 2:
        return Roles(table, dimension + rest)
    return Roles(table, sorted(dimension + rest), certain=False)


def review_unused(roles: Roles, dimensions: list[Array], dimension_asked: bool) -> None:
    """Refuse an unused column that may be the dimension, and warn of one that parts the bars."""
    table = roles.table
    unused = roles.unused(table, ())
    for k in unused if dimension_asked and not dimensions else ():
        named = k not in table.index and table.name(k) != str(k)
        if named and (not table.is_numeric(k) or are_dimensions(table.values([k]))):
            raise table.origin.error(
                f"{NO_DIMENSIONS}; if column {table.name(k)} is that, name it dimension, or give "
                "it before the birth and the death in columns= (--columns)"
            )
    warn_of_blocks(table, unused, [], dimensions, "their bars are pooled; select the rows of one")

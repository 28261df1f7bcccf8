"""Reads a file of masses, capacities or penalties, and joins it by name where it has names."""

from typing import Any

from .._core.layout import Array
from .formats.detect import open_columns
from .source import Source
from .tables.joins import order_by_name
from .tables.names import not_ruled_out


def read_amounts(
    source: Source, keys: list[list[Any]], spare: bool = False
) -> tuple[Array, Array | None]:
    """The numbers in their own type, and their rows in the file unless they were joined to `keys`.

    `keys` and `spare` are as in `order_by_name`. With `spare`, the file must have names.
    """
    table = open_columns(source)
    among = table.free()
    numeric = [k for k in among if table.is_numeric(k) and not table.is_id(k)]
    if len(numeric) > 1 and table.names:
        numeric = [numeric[k] for k in not_ruled_out(table.named(numeric))] or numeric
    # Of two columns of numbers, the first may be the ids, but only if it is found among the keys.
    if len(numeric) not in ((1, 2) if keys else (1,)):
        raise source.error(f"it must have one column of numbers, not {len(numeric)}")
    values = table.columns(numeric[-1:])[0]
    named = [k for k in among if k != numeric[-1] and (k in numeric or table.names_rows(k))]
    failures = []
    # Text is tried first, since a column of ids beside it may only count the rows.
    for k in sorted(named, key=table.is_numeric):
        try:
            order = order_by_name(source.name, table.column(k).tolist(), keys, spare)
        except ValueError as error:
            failures.append(error)
            continue
        counted = order is not None and (order == range(len(order))).all() and table.is_numeric(k)
        if order is not None and not (failures and counted):
            return values[order], None
    if failures:
        raise failures[0]
    if len(numeric) > 1 or spare:
        raise source.error("it must have one column of numbers" + ", and one of ids" * spare)
    return values, table.file_rows(len(values))

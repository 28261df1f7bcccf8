"""Bounds checks for the intrinsics. Under NUMBA_BOUNDSCHECK, Numba checks only its own indexing."""

from typing import Any

from numba import config

CHECKED = bool(getattr(config, "BOUNDSCHECK", False))


def address_of(context: Any, builder: Any, kind: Any, array: Any, first: Any, count: int) -> Any:
    """A pointer to `count` elements of a contiguous array, from the element `first`."""
    view = context.make_array(kind)(context, builder, array)
    if CHECKED:
        from numba.core.cgutils import do_boundscheck

        for index in (first, builder.add(first, first.type(count - 1))):
            do_boundscheck(context, builder, index, view.nitems)
    return builder.gep(view.data, [first])

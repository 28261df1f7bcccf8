"""Compiles a helper once, where Numba would for each width of integer and each caller."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core.typing.templates import infer, infer_global, make_overload_template


def register(function: Callable[..., Any], choose: Callable[..., Any], options: Any) -> None:
    """As `numba.extending.overload(function, options, strict=False)(choose)`."""
    base = make_overload_template(function, choose, options, strict=False, inline="never")

    signatures: dict[tuple[Any, ...], Any] = {}

    def generic(self: Any, given: Any, named: Any) -> Any:
        wide = tuple(types.int64 if isinstance(kind, types.Integer) else kind for kind in given)
        if not signatures.get(key := (wide, *named.items())):
            signatures[key] = base.generic(self, wide, named)
        return signatures[key]

    template = infer(type(base)(base.__name__, (base,), {"generic": generic}))
    infer_global(function, types.Function(template))

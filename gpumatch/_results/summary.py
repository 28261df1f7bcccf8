"""The few lines as which a result prints. Its arrays are there for those who ask for them."""

from typing import Any

import numpy as np

from .._core.statement import SHORTFALL
from .._inputs.declared import STATED
from .._inputs.labels import lone_points
from .table import masses_left


def summary(result: Any) -> str:
    fields, stats = vars(result), result.stats
    options = (
        f"{name}={'[...]' if np.ndim(fields[name]) else repr(fields[name])}"
        for name, field in STATED.items()
        if name in fields and field.shown and not field.is_usual(fields[name])
    )
    lines = {
        name: _with_bound(fields, name) for name in ("distance", "total", "value") if name in fields
    }
    if "plan" in fields:
        lines["moves"] = f"{result.plan.nnz:,}"
    else:
        lines["pairs"] = f"{len(fields.get('a_index', fields.get('row_index', ()))):,}"
    if left := masses_left(result):
        lines["stays"] = left_summary(left)
    if fields.get("labels_a") is not None and (lone := lone_summary(result)):
        lines["labels"] = lone
    lines["proof"] = _proof(fields)
    lines["method"] = f"{stats.method} on {stats.backend}, {sum(stats.seconds.values()):.3g} s"
    title = f"{type(result).__name__}({', '.join(options)})"
    return "\n".join([title, *(f"  {name:9}{text}" for name, text in lines.items())])


def left_summary(left: list[Any]) -> str:
    return f"a mass of {left[0].sum():.6g} at a, and of {left[1].sum():.6g} at b"


def lone_summary(result: Any) -> str | None:
    """In words, how many points have a label that the other side lacks; or None if none has."""
    own, other = lone_points(result.labels_a, result.labels_b)
    if not (own or other):
        return None
    return f"{own:,} of a and {other:,} of b have a label that the other side lacks"


def _with_bound(fields: dict[str, Any], name: str) -> str:
    value = fields[name]
    side = "upper" if fields.get("maximize") and "upper_bound" in fields else "lower"
    bound = fields.get(f"{side}_bound", value)
    proved = "exact" if bound == value else f"{side} bound {bound:.10g}"
    if fields.get("shortfall", SHORTFALL) != SHORTFALL:
        proved += f", if {fields['shortfall']:.3g} of the mass may stay behind"
    return f"{value:.{16 if value % 1 == 0 else 10}g} ({proved})"


def _proof(fields: dict[str, Any]) -> str:
    def size(prefix: str) -> int:
        return sum(
            len(x) for name, x in fields.items() if name.startswith(prefix) and x is not None
        )

    if (witness := fields.get("witness")) and fields.get("dual_a") is None:
        return f"a witness of {len(witness.index):,} from {witness.side}"
    parts = [f"{size('dual_'):,} duals"] if "dual_a" in fields else []
    if (
        "cover_a" in fields
        and fields.get("penalty_a") is None
        and (size("cover_") or not fields.get("outliers"))
    ):
        parts.append(f"a cover of {size('cover_'):,}")
    return " and ".join(parts)

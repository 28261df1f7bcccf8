"""The few lines as which a result prints. Its arrays are there for those who ask for them."""

import math
from typing import Any

import numpy as np

from .._proof.amounts import SHORTFALL

_OPTIONS = {  # each is shown unless it has this value
    "metric": None,
    "power": None,
    "radius": math.inf,
    "eps": 0.0,
    "outliers": 0,
    "capacity": None,
    "penalty_a": None,
    "penalty_b": None,
    "order": math.inf,
    "internal_p": math.inf,
    "dimension": None,
    "maximize": False,
}


def summary(result: Any) -> str:
    fields, stats = vars(result), result.stats
    given = {
        name: fields[name] if not np.ndim(fields[name]) else ...
        for name in _OPTIONS.keys() & fields
    }
    options = (
        f"{name}={'[...]' if given[name] is ... else repr(given[name])}"
        for name, usual in _OPTIONS.items()
        if given.get(name, usual) != usual
    )
    lines = {
        name: _with_bound(fields, name) for name in ("distance", "total", "value") if name in fields
    }
    if "plan" in fields:
        lines["moves"] = f"{result.plan.nnz:,}"
    else:
        lines["pairs"] = f"{len(fields.get('a_index', fields.get('row_index', ()))):,}"
    lines["proof"] = _proof(fields)
    lines["method"] = f"{stats.method} on {stats.backend}, {sum(stats.seconds.values()):.3g} s"
    title = f"{type(result).__name__}({', '.join(options)})"
    return "\n".join([title, *(f"  {name:9}{text}" for name, text in lines.items())])


def _with_bound(fields: dict[str, Any], name: str) -> str:
    value, bound = fields[name], fields.get("lower_bound", fields[name])
    proved = "exact" if bound == value else f"lower bound {bound:.10g}"
    if fields.get("shortfall", SHORTFALL) != SHORTFALL:
        proved += f", if {fields['shortfall']:.3g} of the mass may stay behind"
    return f"{value:.10g} ({proved})"


def _proof(fields: dict[str, Any]) -> str:
    def size(prefix: str) -> int:
        return sum(
            len(x) for name, x in fields.items() if name.startswith(prefix) and x is not None
        )

    if (witness := fields.get("witness")) and fields.get("dual_a") is None:
        return f"a witness of {len(witness.index):,} from {witness.side}"
    parts = [f"{size('dual_'):,} duals"] if "dual_a" in fields else []
    if "order" not in fields and fields.get("penalty_a") is None:
        parts.append(f"a cover of {size('cover_'):,}")
    return " and ".join(parts)

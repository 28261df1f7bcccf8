"""Progress bars: on standard error, or as widgets in a notebook."""

import functools
import math
import os
import sys
import threading
from collections.abc import Callable
from typing import Any

from .._core.warn import silenced

_INTERVAL = 0.1  # seconds between redraws on a terminal or in a notebook
_LOG_INTERVAL = 5.0  # and anywhere else, where each one is kept


@functools.cache
def _bar_class() -> Any:
    with silenced():  # with no widgets, a notebook gets text
        from tqdm.auto import tqdm

    # Its monitor thread and its lock between processes would outlive the call.
    kind: Any = type("Bar", (tqdm,), {"monitor_interval": 0})
    kind.set_lock(threading.RLock())
    return kind


if hasattr(os, "register_at_fork"):  # A thread of the parent may have held the class's lock.
    os.register_at_fork(after_in_child=_bar_class.cache_clear)


class Bar:
    def __init__(self) -> None:
        live = "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())
        self._bar = _bar_class()(
            total=1.0,
            bar_format="{percentage:3.0f}%|{bar}| {desc}  {elapsed}",
            mininterval=_INTERVAL if live else _LOG_INTERVAL,
            miniters=0,
            dynamic_ncols=True,
            disable=sys.stderr is None,
        )

    def show(self, share: float, text: str) -> None:
        self._bar.set_description_str(text, refresh=False)
        self._bar.n = share  # which may fall, when a probe drops pairs
        self._bar.last_print_n = min(self._bar.n, getattr(self._bar, "last_print_n", 0))
        self._bar.update(0)

    def close(self) -> None:
        self._bar.close()


class SearchBar(Bar):
    """A bar that fills on a log scale, since the last few points take as long as the rest."""

    def __init__(self, size: int, sought: str, reported: Callable[[float], Any]) -> None:
        super().__init__()
        self._size, self._sought, self._reported = max(size, 1), sought, reported
        self._state = {"lower": 0.0, "upper": math.inf, "unmatched": float(size)}

    def __call__(self, **news: float) -> None:
        self._state.update(news)
        *known, unmatched = self._state.values()
        lower, upper = (x if x == math.inf else float(self._reported(x)) for x in known)
        share = max(0.0, 1 - math.log1p(unmatched) / math.log1p(self._size))
        bounds = f"{lower:.6g} <= {self._sought} <= {upper:.6g}"
        self.show(share, f"{bounds}, {unmatched:,.0f} unmatched")

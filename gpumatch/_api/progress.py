"""The progress bar, on standard error."""

import math
import sys
import time

_WIDTH = 20
_INTERVAL = 0.1  # seconds between redraws on a terminal
_LOG_INTERVAL = 5.0  # and anywhere else, where each one is kept


class Bar:
    def __init__(self) -> None:
        self._began = time.monotonic()
        self._drawn = -math.inf
        self._line = ""
        self._longest = 0
        self._closed = False

    def show(self, share: float, text: str) -> None:
        filled, now = round(share * _WIDTH), time.monotonic()
        self._line = f"[{'#' * filled}{'.' * (_WIDTH - filled)}] {text}  {now - self._began:.0f} s"
        if sys.stderr and now - self._drawn >= (
            _INTERVAL if sys.stderr.isatty() else _LOG_INTERVAL
        ):
            self._drawn = now
            self._draw("")

    def close(self) -> None:
        if self._line:
            self._draw("\n")
        self._closed = True

    def _draw(self, end: str) -> None:
        if sys.stderr and not self._closed:
            self._longest = max(self._longest, len(self._line))
            print(f"\r{self._line:{self._longest}}", end=end, file=sys.stderr, flush=True)


class SearchBar(Bar):
    """Fills on a log scale, since the last few unmatched points take as long as the rest."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self._size = max(size, 1)
        self._state = {"lower": 0.0, "upper": math.inf, "unmatched": float(size)}

    def __call__(self, **news: float) -> None:
        self._state.update(news)
        lower, upper, unmatched = self._state.values()
        share = max(0.0, 1 - math.log1p(unmatched) / math.log1p(self._size))
        self.show(share, f"{lower:.6g} <= distance <= {upper:.6g}, {unmatched:,.0f} unmatched")

"""Solves many small problems: those of a batch, of a stack of matrices, or of a distance matrix."""

import contextlib
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

from .._core.layout import Array
from .._core.threads.run import Abandoned, Run
from .._inputs.options import Options
from .execute import warn_of_gap
from .progress import Bar

_SHARE_WORK = 80_000  # A thread converts and solves items with about this much work at a time.


class Items(ABC):
    """Numbered problems. A subclass keeps what it needs of each answer."""

    def __init__(self, count: int, eps: float) -> None:
        self.count, self._eps = count, eps
        self._gaps: dict[int, float] = {}  # These items have sums that are not proved to eps.

    @abstractmethod
    def in_one_call(self, share: range, halt: Array) -> Iterable[int]:
        """Solve those of some items that compiled calls can. Returns the others."""

    @abstractmethod
    def solve(self, k: int, options: Options, halt: Array | None) -> float:
        """Solve one item by the general solver. Returns its answer's `eps`."""

    @abstractmethod
    def name(self, k: int) -> str:
        """How errors and warnings name an item."""

    def solve_all(self, options: Options, work: int) -> None:
        """Spread the items over the workers. `work` is that of them all, as `Run` counts it."""
        step = max(1, min(self.count * _SHARE_WORK // max(work, 1), self.count // options.workers))
        shares = [range(k, min(k + step, self.count)) for k in range(0, self.count, step)]
        each = options._replace(
            workers=max(1, options.workers // max(len(shares), 1)), progress=False
        )
        done, counting = 0, threading.Lock()

        def solve(share: range) -> None:
            nonlocal done
            self.solve_share(share, each, run.halt)
            with counting:
                done += len(share)
                if bar:
                    bar.show(done / self.count, f"{done:,} of {self.count:,} items")

        with contextlib.ExitStack() as cleanup:
            run = cleanup.enter_context(contextlib.closing(Run(options.workers)))
            bar = options.progress and cleanup.enter_context(contextlib.closing(Bar()))
            run.interruptibly(lambda: run.map(solve, shares, work), work)
        self.warn_of_gaps()

    def solve_share(self, share: range, options: Options, halt: Array) -> None:
        for k in self.in_one_call(share, halt):
            if halt[0]:
                raise Abandoned
            try:
                gap = self.solve(k, options, halt)
            except Exception as error:
                raise self.renamed(error, k) from error
            if gap:
                self._gaps[k] = gap

    def warn_of_gaps(self) -> None:
        if self._gaps:
            worst, count = max(sorted(self._gaps), key=self._gaps.__getitem__), len(self._gaps)
            others = f", the worst of {count:,} such items," if count > 1 else ""
            warn_of_gap(f"the sum of {self.name(worst)}{others}", self._gaps[worst], self._eps)

    def renamed(self, error: Exception, k: int) -> Exception:
        return renamed(error, self.name(k))


@contextlib.contextmanager
def naming(where: str | None) -> Iterator[None]:
    """Put the name of an item, if there is one, before the message of an error."""
    try:
        yield
    except Exception as error:
        if where is None:
            raise
        raise renamed(error, where) from error


def renamed(error: Exception, where: str) -> Exception:
    """The error with the items that it is about. It keeps those as `where`, even when pickled."""
    kind = type(error)
    own = kind.__module__ == "gpumatch" or kind in (ValueError, TypeError, MemoryError)
    named = kind(f"{where}: {error}") if own else RuntimeError(f"{where}: {kind.__name__}: {error}")
    vars(named)["where"] = where
    return named

"""One block of a distance matrix: the unit of work that is sent to an executor."""

import pickle
import threading
import weakref
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import to_host
from .._core.backend import Backend
from .._core.layout import Array
from .._core.lazy import lazy_property
from .._core.packed import Packed, pack
from .._core.statement import LONGEST_PAIR, Statement
from .._core.threads.run import Run, new_halt
from .._cpu.backend import CpuBackend
from .._gpu import runtime
from .._inputs.options import Options
from .._inputs.statements import completed
from .._problems.solvers import solver_of
from .._problems.wasserstein import distance_of, root, simplest
from . import held
from .execute import execute, takes_gpu
from .items import Items


class Masses(NamedTuple):
    """The masses of one item. They are None if its points weigh the same."""

    given: Array | None = None
    precision: float = 0.0  # the share of each mass by which its type may have rounded it


class Item:
    """One input of a matrix. It is sent as its arrays alone, and its trees are built on arrival."""

    def __init__(self, name: str, array: Array, masses: Masses) -> None:
        self.name, self.array = name, array  # which is on the host, or on the GPU that is in use
        self.masses = masses
        self._on_cpu: list[object] = []  # once it is prepared there
        self._preparing, self._owner = threading.Lock(), object()

    @lazy_property
    def on_host(self) -> Array:
        return to_host(self.array)

    def on_gpu(self) -> Array:
        kept = held.find(self._owner)
        return kept[0] if kept else runtime.adopt(self.array)

    def prepared(self, backend: Backend, statement: Statement, array: Array) -> object:
        """The item as the solver prepares it, once if it can be kept. `array` is its array."""
        prepare = solver_of(statement).prepare
        with self._preparing:
            if backend is backend.host:
                self._on_cpu = self._on_cpu or [prepare(CpuBackend(Run()), statement, array)]
                return self._on_cpu[0]
            if not (kept := held.find(self._owner)):
                held.keep(self._owner, kept := (array, prepare(backend, statement, array)))
                weakref.finalize(self, held.forget, self._owner)
            return kept[1]

    def __reduce__(self) -> tuple[Any, ...]:
        # Dask would hand back a read-only view, for which Numba would compile everything again.
        return _received, (self.name, pickle.dumps((self.array, self.masses), protocol=4))

    def __sizeof__(self) -> int:
        return int(self.array.nbytes)


def _received(name: str, arrays: bytes) -> Item:
    return Item(name, *pickle.loads(arrays))


class Switch:
    """Stops the work that is going on in this process. A copy in another does nothing."""

    def __init__(self) -> None:
        self.halt = new_halt()

    def __reduce__(self) -> tuple[Any, ...]:
        return Switch, ()


class _Pair(NamedTuple):
    """Two items, as `execute` keeps them."""

    items: tuple[Item, Item]

    def on_gpu(self) -> list[Array]:
        return [item.on_gpu() for item in self.items]

    def prepared(self, backend: Backend, statement: Statement) -> list[object]:
        sides = zip(self.items, statement.sets, strict=True)
        return [item.prepared(backend, statement, array) for item, array in sides]


class Job(NamedTuple):
    """What every pair of a matrix has in common."""

    statement: Statement  # in the solver's unit, with no sets
    options: Options


def block_distances(
    job: Job, rows: list[Item], columns: list[Item] | None, switch: Switch
) -> Array:
    """The distances from each row to each column.

    With no columns they are among the rows, above the diagonal, and the other entries are 0.
    """
    pairs = _Pairs(job, rows, columns)
    pairs.solve_share(range(pairs.count), job.options, switch.halt)
    pairs.warn_of_gaps()
    return pairs.matrix


class _Pairs(Items):
    def __init__(self, job: Job, rows: list[Item], columns: list[Item] | None) -> None:
        self._job, self._sides = job, (rows, columns or rows)
        wanted = np.ones((len(rows), len(self._sides[1])), bool)
        self._entries = (wanted if columns else np.triu(wanted, 1)).nonzero()
        self.matrix = np.zeros(wanted.shape)
        super().__init__(len(self._entries[0]), job.statement.eps)

    def name(self, k: int) -> str:
        return " against ".join(item.name for item in self._items(k))

    def _items(self, k: int) -> tuple[Item, Item]:
        return self._sides[0][self._entries[0][k]], self._sides[1][self._entries[1][k]]

    def in_one_call(self, share: range, halt: Array) -> list[int]:
        (statement, options), found = self._job, None
        least = sum(min(len(item.array) for item in side) for side in self._sides)
        if options.dense and not takes_gpu(options, least):
            a, b = (
                _packed(side).take(x) for side, x in zip(self._sides, self._entries, strict=True)
            )
            found = solver_of(statement).small_values(statement, a, b, halt)
        if found is None:
            return list(share)
        self.matrix[self._entries] = root(statement, found)
        return np.flatnonzero(np.isnan(found)).tolist()

    def solve(self, k: int, options: Options, halt: Array | None) -> float:
        a, b = items = self._items(k)
        on_gpu = takes_gpu(options, len(a.array) + len(b.array))
        # The CPU can still read the caller's own arrays after a lasting CUDA error.
        arrays = [item.array if on_gpu else item.on_host for item in items]
        statement = self._job.statement._replace(mass_a=a.masses.given, mass_b=b.masses.given)
        if statement.objective == LONGEST_PAIR:
            shortfall = a.masses.precision + b.masses.precision
            statement = statement._replace(shortfall=shortfall)
        statement = simplest(completed(statement, arrays))
        answer, _ = execute(statement, options, _Pair(items), halt)
        self.matrix[self._entries[0][k], self._entries[1][k]] = distance_of(statement, answer)
        return answer.eps


def _packed(items: list[Item]) -> Packed:
    return pack([item.on_host for item in items], [item.masses.given for item in items])

"""One block of a distance matrix: the unit of work that is sent to an executor."""

import pickle
import threading
import weakref
from typing import Any, NamedTuple, cast

import numpy as np

from .._core.arrays import to_host
from .._core.backend import Backend
from .._core.layout import Array
from .._core.lazy import lazy_property
from .._core.packed import Packed, pack
from .._core.statement import LONGEST_PAIR, SHORTFALL, Statement
from .._core.threads.run import Run, new_halt
from .._cpu.backend import CpuBackend
from .._gpu import runtime
from .._inputs.options import Options
from .._inputs.statements import completed
from .._problems.solvers import solver_of
from .._problems.wasserstein import Measured, distance_of, simplest
from . import held
from .execute import execute, takes_gpu


class Masses(NamedTuple):
    """The masses of one item. They are None if its points weigh the same."""

    scaled: Array | None = None
    given: Array | None = None
    precision: float = 0.0  # the share of the total by which their type may have rounded them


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
    switch: Switch

    def on_gpu(self) -> list[Array]:
        return [item.on_gpu() for item in self.items]

    def prepared(self, backend: Backend, statement: Statement) -> list[object]:
        backend.run.halt = self.switch.halt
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
    upper, columns = columns is None, columns or rows
    sizes = [min(len(item.array) for item in side) for side in (rows, columns)]
    wanted = np.ones((len(rows), len(columns)), bool)
    entries = (np.triu(wanted, 1) if upper else wanted).nonzero()
    matrix, found = np.zeros(wanted.shape), None
    if job.options.dense and not takes_gpu(job.options, sum(sizes)):
        a, b = _packed(rows).take(entries[0]), _packed(columns).take(entries[1])
        found = solver_of(job.statement).small_distances(job.statement, a, b, switch.halt)
    matrix[entries] = np.nan if found is None else found
    for i, j in np.argwhere(np.isnan(matrix)).tolist():
        try:
            matrix[i, j] = _distance(job, rows[i], columns[j], switch)
        except Exception as error:
            raise renamed(error, f"{rows[i].name} against {columns[j].name}") from error
    return matrix


def _packed(items: list[Item]) -> Packed:
    return pack([item.on_host for item in items], [item.masses.given for item in items])


def _distance(job: Job, a: Item, b: Item, switch: Switch) -> float:
    on_gpu = takes_gpu(job.options, len(a.array) + len(b.array))
    # These are the caller's own arrays, which the CPU can still read after a lasting CUDA error.
    arrays = [item.array if on_gpu else item.on_host for item in (a, b)]
    statement = job.statement._replace(
        mass_a=a.masses.scaled,
        mass_b=b.masses.scaled,
        given_mass_a=a.masses.given,
        given_mass_b=b.masses.given,
    )
    if statement.objective == LONGEST_PAIR:
        shortfall = max(SHORTFALL, a.masses.precision + b.masses.precision)
        statement = statement._replace(shortfall=shortfall)
    statement = simplest(completed(statement, arrays))
    result = execute(statement, job.options, _Pair((a, b), switch))
    return distance_of(statement, cast(Measured, result))


def renamed(error: Exception, where: str) -> Exception:
    """The error with the items that it is about. It keeps those as `where`, even when pickled."""
    own = type(error).__module__ == "gpumatch" or type(error) in (ValueError, MemoryError)
    named: Any = (
        type(error)(f"{where}: {error}")
        if own
        else RuntimeError(f"{where}: {type(error).__name__}: {error}")
    )
    named.where = where
    return named

"""One block of a distance matrix: the unit of work that is sent to an executor."""

import pickle
import threading
from typing import Any

import numpy as np

from .._core.arrays import moved
from .._core.backend import Backend
from .._core.layout import Array
from .._core.run import Run, new_halt
from .._cpu.backend import CpuBackend
from .._problems.task import DistanceTask, Task
from .execute import execute


class Item:
    """It travels as its array alone. Its trees are built where they are wanted, and kept there."""

    def __init__(self, name: str, array: Array) -> None:
        self.name, self.array = name, array
        self._prepared: list[Any] = []
        self._preparing = threading.Lock()

    def prepared(self, task: DistanceTask[Any]) -> Any:
        with self._preparing:
            if not self._prepared:
                self._prepared.append(task.prepare(CpuBackend(Run()), self.array))
        return self._prepared[0]

    def __reduce__(self) -> tuple[Any, ...]:
        # Dask would hand back a read-only view, for which Numba would compile everything again.
        return _received, (self.name, pickle.dumps(self.array, protocol=4))

    def __sizeof__(self) -> int:
        return int(self.array.nbytes)


def _received(name: str, array: bytes) -> Item:
    return Item(name, pickle.loads(array))


class Switch:
    """Stops the work that is going on in this process. A copy in another does nothing."""

    def __init__(self) -> None:
        self.halt = new_halt()

    def __reduce__(self) -> tuple[Any, ...]:
        return Switch, ()


class _Pair(Task[Any]):
    def __init__(self, task: DistanceTask[Any], items: tuple[Item, Item], switch: Switch) -> None:
        super().__init__(task.options)
        self._task, self._items, self._switch = task, items, switch

    def solve(self, backend: Backend, arrays: list[Array]) -> Any:
        backend.run.halt = self._switch.halt
        prepared = [moved(item.prepared(self._task), backend.xp.asarray) for item in self._items]
        return self._task.solve(backend, arrays, prepared)

    def check(self, result: Any, arrays: list[Array]) -> None:
        self._task.check(result, arrays)


def block_distances(
    task: DistanceTask[Any], rows: list[Item], columns: list[Item] | None, switch: Switch
) -> Array:
    """With no columns, those among the rows that are above the diagonal; the others are 0."""
    upper, columns = columns is None, columns or rows
    if task.options.dense:
        matrix = task.small_distances([a.array for a in rows], [b.array for b in columns], upper)
    else:
        matrix = np.full((len(rows), len(columns)), np.nan)
    matrix = np.triu(matrix, 1) if upper else matrix
    for i, j in np.argwhere(np.isnan(matrix)).tolist():
        a, b = rows[i], columns[j]
        try:
            matrix[i, j] = execute(_Pair(task, (a, b), switch), [a.array, b.array]).distance
        except Exception as error:
            raise renamed(error, f"{a.name} against {b.name}") from error
    return matrix


def renamed(error: Exception, where: str) -> Exception:
    if type(error).__module__ == "gpumatch" or type(error) in (ValueError, MemoryError):
        return type(error)(f"{where}: {error}")
    return RuntimeError(f"{where}: {type(error).__name__}: {error}")

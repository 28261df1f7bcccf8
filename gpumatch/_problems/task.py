"""What the dispatcher needs to know of a problem."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

import numpy as np

from .._core.backend import Backend
from .._core.layout import Array
from .._inputs.options import Options

Result = TypeVar("Result")


class Task(ABC, Generic[Result]):
    """A problem with its options. It gets its arrays from the dispatcher, on the back end."""

    sought = "distance"  # what its bounds are of

    def __init__(self, options: Options) -> None:
        self.options = options

    def size(self, arrays: list[Array]) -> int:
        """The input's size, in points or their equal in work. It decides whether to use a GPU."""
        return sum(map(len, arrays))

    def work(self, arrays: list[Array]) -> int:
        """The size, raised where a small input can be slow. A large one runs in its own thread."""
        return max(self.size(arrays), sum(array.size for array in arrays if array.ndim == 2) // 2)

    def solve_small(self, arrays: list[Array]) -> Result | None:
        """On host arrays, with no method named: the answer, if one compiled call gives it."""
        return None

    @abstractmethod
    def solve(self, backend: Backend, arrays: list[Array]) -> Result: ...

    def solve_any(self, backend: Backend, arrays: list[Array]) -> Result:
        """The answer, by one compiled call where that is allowed and will do, or by `solve`."""
        small = self.options.dense and backend is backend.host and self.solve_small(arrays)
        return small or self.solve(backend, arrays)

    @abstractmethod
    def check(self, result: Result, arrays: list[Array]) -> None:
        """Raise `VerificationError` unless the result's proof holds."""


class DistanceTask(Task[Result]):
    """A task that can fill a distance matrix, with each input prepared once for all its pairs."""

    def tiny_distance(self, arrays: list[Array]) -> float | None:
        """On host arrays: the distance alone, if one compiled call gives it."""
        return None

    def small_distances(
        self, rows: list[Array], columns: list[Array], upper: bool, halt: Array
    ) -> Array:
        """The distances that one compiled call can give, and NaN for the other pairs.

        With `upper`, only those above the diagonal are wanted. It stops once `halt` is set.
        """
        return np.full((len(rows), len(columns)), np.nan)

    @abstractmethod
    def prepare(self, backend: Backend, array: Array) -> Any: ...

    @abstractmethod
    def solve(
        self, backend: Backend, arrays: list[Array], prepared: list[Any] | None = None
    ) -> Result: ...

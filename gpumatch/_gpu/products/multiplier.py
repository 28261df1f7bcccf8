"""The products of a least sum on the device. The bids and the pivots stay on the host."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import cupy
import cupyx
import numpy as np

from ..._core.layout import Array
from ..._core.threads import blas
from ..._core.threads.run import Run
from ..._cpu.backend import CpuBackend
from .rounding import single_error


class GpuMultiplier:
    """The `Multiplier` interface, on the device and stream that are current when it is made.

    One thread of its own makes all the products. CuPy keeps a handle of cuBLAS for each thread, and
    the destruction of each waits for the device. It also leaves the caller's stream alone.
    """

    def __init__(self) -> None:
        device, stream = cupy.cuda.Device(), cupy.cuda.get_current_stream()
        self._thread = ThreadPoolExecutor(1, "gpumatch", lambda: (device.use(), stream.use()))
        self.single_error = self._thread.submit(single_error).result()

    def close(self) -> None:
        self._thread.shutdown(wait=False)

    def by(self, columns: Array) -> Callable[[Array, Array], None]:
        """Any thread may call this, and the function that it returns."""
        held = self._thread.submit(cupy.asarray, columns).result()
        checksum = _Checksum(columns, self.single_error)

        def product(rows: Array) -> Array:
            pinned = cupyx.empty_pinned((len(rows), len(columns)), columns.dtype)
            return cupy.ascontiguousarray(cupy.asarray(rows) @ held.T).get(out=pinned)

        def multiply(rows: Array, out: Array) -> None:
            out[:] = self._thread.submit(product, rows).result()
            checksum.check(rows, out)

        return multiply


class _Checksum:
    """Catches a product that is grossly wrong, on which an auction might never end.

    The entries of each row are added with random signs, and that sum is also found without them.
    """

    def __init__(self, columns: Array, single_error: float) -> None:
        kind = np.finfo(columns.dtype)
        self._signs = np.random.default_rng(0).choice([-1, 1], len(columns)).astype(columns.dtype)
        self._sums = np.einsum("i,ij", self._signs, columns, dtype=float)
        error = sum(columns.shape) * kind.eps + single_error * (columns.dtype == np.float32)
        self._errors = 2 * error * abs(columns).sum(0, float)
        self._underflow = 2 * columns.size * kind.tiny

    def check(self, rows: Array, product: Array) -> None:
        with blas.serial():
            off = abs(product @ self._signs - rows @ self._sums)
            right = (off <= abs(rows) @ self._errors + self._underflow).all()
        if not right:
            raise RuntimeError("a matrix product from the GPU is wrong")


class MultiplyingBackend(CpuBackend):
    """The CPU back end, but for the products of a least sum."""

    name = "cupy"

    def __init__(self, run: Run, multiplier: GpuMultiplier) -> None:
        super().__init__(run)
        self.multiplier = multiplier

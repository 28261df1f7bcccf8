"""The products of a least sum on the device. The bids and the pivots stay on the host."""

from collections.abc import Callable

import cupy

from ..._core.layout import Array
from ..._core.threads.run import Run
from ..._cpu.backend import CpuBackend
from .blocks import TF32_ERROR


class GpuMultiplier:
    """The `Multiplier` interface, on the device and stream that are current when it is made."""

    single_error = TF32_ERROR

    def __init__(self) -> None:
        self._device, self._stream = cupy.cuda.runtime.getDevice(), cupy.cuda.get_current_stream()

    def by(self, columns: Array) -> Callable[[Array, Array], None]:
        """Any thread may call this, and the function that it returns."""
        with cupy.cuda.Device(self._device), self._stream:
            held = cupy.asarray(columns)
            self._stream.synchronize()  # A stream for each thread would not wait for the copy.

        def multiply(rows: Array, out: Array) -> None:
            with cupy.cuda.Device(self._device), self._stream:
                cupy.ascontiguousarray(cupy.asarray(rows) @ held.T).get(out=out)

        return multiply


class MultiplyingBackend(CpuBackend):
    """The CPU back end, but for the products of a least sum."""

    name = "cupy"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.multiplier = GpuMultiplier()

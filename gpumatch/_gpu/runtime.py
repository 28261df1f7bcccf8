"""Whether a GPU can be used, and the ways onto it. CuPy is imported only when it is asked for."""

import contextlib
import importlib
import sys
import threading
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._core.arrays import on_device
from .._core.layout import Array

_OLDEST_CUPY = (14, 2)
_OLDEST_CAPABILITY = 70
_NO_MEMORY = 2  # The runtime and the driver both use this status.
_LEGACY_STREAM, _PER_THREAD_STREAM = 1, 2  # These are DLPack's numbers for the streams.
_INSTALL = 'install gpumatch with its extra "cuda12" or "cuda13", whichever nvidia-smi shows'


class GpuUnavailableError(RuntimeError):
    """backend="cupy" was asked for, but CuPy, the driver or NVRTC is missing or too old."""

    __module__ = "gpumatch"


def _cupy() -> Any:
    return importlib.import_module("cupy")


def obstacle() -> str | None:
    """What stands in the way of solving on the current GPU; None if nothing does."""
    if problem := _cupy_obstacle():
        return problem
    capability = int(_cupy().cuda.Device().compute_capability)
    if capability < _OLDEST_CAPABILITY:
        return (
            f"the GPU has compute capability {capability / 10}, but the kernels need the "
            "independent thread scheduling of 7.0 or later"
        )
    return None


def holds_arrays() -> bool:
    """Whether CuPy can take arrays that are on a GPU."""
    return _cupy_obstacle() is None


def _cupy_obstacle() -> str | None:
    """What stands in the way of holding arrays on a GPU, and how to mend it."""
    try:
        cupy = _cupy()
    except ImportError as error:
        cause = (
            "is not installed" if error.name == "cupy" else f"cannot be imported ({_line(error)})"
        )
        return f"CuPy {cause}; {_INSTALL}"
    if tuple(map(int, cupy.__version__.split(".")[:2])) < _OLDEST_CUPY:
        return f"CuPy {cupy.__version__} is older than 14.2; {_INSTALL}"
    try:
        problem = None if cupy.cuda.runtime.getDeviceCount() else "no device"
    except RuntimeError as error:
        problem = _line(error)
    if problem:
        return f"no NVIDIA driver or GPU was found ({problem}); install one that nvidia-smi shows"
    try:
        cupy.cuda.nvrtc.getVersion()
    except (RuntimeError, OSError, ImportError) as error:
        return f"NVRTC, which compiles the kernels, is missing ({_line(error)}); {_INSTALL}"
    try:
        cupy.arange(2).get()
    # The cause may be too old a GPU or driver, missing headers, or a fork.
    except Exception as error:
        if not out_of_memory(error):
            return f"CuPy cannot run a kernel here ({_line(error)})"
    return None


def cublas_obstacle() -> str | None:
    """What stands in the way of matrix products on a GPU that works; None if nothing does."""
    cupy = _cupy()
    try:
        square = cupy.zeros((2, 2))
        square @ square
    except (ImportError, OSError, RuntimeError) as error:
        return f"cuBLAS cannot be used ({_line(error)}); {_INSTALL}"
    return None


def _line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]


def require(solving: bool = True) -> None:
    if problem := obstacle() if solving else _cupy_obstacle():
        raise GpuUnavailableError(f"cannot use the GPU: {problem}")


def describe() -> str:
    """A line that describes the current device, which must exist."""
    cupy = _cupy()
    device = cupy.cuda.Device()
    name = cupy.cuda.runtime.getDeviceProperties(device.id)["name"].decode()
    memory = device.mem_info[1] / 2**30
    return f"{name}, sm_{device.compute_capability}, {memory:.1f} GiB (CuPy {cupy.__version__})"


def adopt(value: Any) -> Array:
    """The value as a CuPy array. One that is already on a device is shared, not copied."""
    if isinstance(value, getattr(sys.modules.get("cupy"), "ndarray", ())):
        return value
    if on_device(value):
        require(solving=False)
    cupy = _cupy()
    if on_device(value) and hasattr(value, "__dlpack__"):
        return _from_dlpack(value)
    address = value.__cuda_array_interface__["data"][0] if on_device(value) else 0
    if not address:
        return cupy.asarray(value)
    with cupy.cuda.Device(cupy.cuda.runtime.pointerGetAttributes(address).device):
        return cupy.asarray(value)  # On another device, this would make a copy.


def _from_dlpack(value: Any) -> Array:
    """PyTorch shares a tensor only with its own device, and never with a per-thread stream.

    Such a stream waits for the legacy default stream, so that one can be named in its place.
    """
    cupy = _cupy()

    def export(stream: int | None = None, **keywords: Any) -> Any:
        stream = _LEGACY_STREAM if stream == _PER_THREAD_STREAM else stream
        return value.__dlpack__(stream=stream, **keywords)

    with cupy.cuda.Device(value.__dlpack_device__()[1]):
        source = SimpleNamespace(__dlpack__=export, __dlpack_device__=value.__dlpack_device__)
        return cupy.from_dlpack(source)


def common_device(arrays: list[Array]) -> Array | None:
    """One of the arrays that are on a device, which must be the same for all; or None."""
    placed = [array for array in arrays if not isinstance(array, np.ndarray)]
    if not placed:
        return None
    devices = sorted({array.device.id for array in placed})
    if len(devices) > 1:
        raise ValueError(f"the inputs are on different GPUs, {devices}; move them to one")
    return placed[0]


def device_of(array: Array | None) -> contextlib.AbstractContextManager[Any]:
    """Makes the array's device current, if it has one."""
    if array is None or isinstance(array, np.ndarray):
        return contextlib.nullcontext()
    return _cupy().cuda.Device(array.device.id)


def out_of_memory(error: Exception) -> bool:
    """Whether an error means that memory ran out, in CuPy's pool or in a sort by Thrust."""
    return isinstance(error, MemoryError) or getattr(error, "status", None) == _NO_MEMORY


def release_memory() -> None:
    with contextlib.suppress(Exception):  # After some faults, every call to CUDA fails.
        _cupy().get_default_memory_pool().free_all_blocks()


def any_set(flags: Array) -> bool:
    """Whether any flag is set, on the host or on the current device."""
    if isinstance(flags, np.ndarray):
        return bool(flags.any())
    from .launch import total

    return total(flags) > 0


def current_queue() -> tuple[Any, ...]:
    """What tells the present device and stream from all others. It keeps the stream alive."""
    cuda = _cupy().cuda
    stream = cuda.get_current_stream()
    thread = threading.get_ident() if stream.ptr == cuda.runtime.streamPerThread else None
    return cuda.runtime.getDevice(), stream, thread


def device_memory() -> int:
    return int(_cupy().cuda.runtime.memGetInfo()[1])

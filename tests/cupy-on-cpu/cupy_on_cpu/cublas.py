"""Stands in for CuPy's binding of cuBLAS. NumPy does the products of two real matrices."""

import numpy as np

from . import device

CUBLAS_OP_N, CUBLAS_OP_T, CUBLAS_OP_C = range(3)
CUBLAS_GEMM_DEFAULT, CUBLAS_GEMM_DEFAULT_TENSOR_OP = -1, 99
CUBLAS_COMPUTE_32F, CUBLAS_COMPUTE_32F_PEDANTIC = 68, 69
CUBLAS_COMPUTE_64F, CUBLAS_COMPUTE_64F_PEDANTIC = 70, 71
CUBLAS_COMPUTE_32F_FAST_TF32 = 77
_TYPES = {0: np.float32, 1: np.float64}  # by their numbers in CUDA
_TF32_BITS = 0xFFFFE000  # the sign, the exponent and 10 bits of the fraction


def create() -> int:
    return 1


def destroy(handle: int) -> None:
    pass


def gemmEx(handle: int, turn_a: int, turn_b: int, m: int, n: int, k: int, *rest: int) -> None:
    """C = alpha A B + beta C, on matrices that are stored by columns."""
    alpha, *a_and_b, beta, c, c_type, c_stride, compute_type, _algorithm = rest
    a, b = _matrix(*a_and_b[:3], m, k, turn_a), _matrix(*a_and_b[3:], k, n, turn_b)
    out = _matrix(c, c_type, c_stride, m, n, CUBLAS_OP_N)
    alpha, beta = (device.view(address, out.dtype, [1])[0] for address in (alpha, beta))
    tf32 = compute_type == CUBLAS_COMPUTE_32F_FAST_TF32 or device.SETTINGS["tf32"]
    if tf32 and out.dtype == np.float32:  # Cutting the bits off errs more than rounding would.
        a, b = ((x.view(np.uint32) & _TF32_BITS).view(np.float32) for x in (a, b))
    with np.errstate(all="ignore"):
        out[...] = alpha * (a @ b) + (beta * out if beta else 0)
    device.HOST_WORK.update(products=1)


def _matrix(address: int, kind: int, stride: int, rows: int, columns: int, turn: int) -> np.ndarray:
    if turn != CUBLAS_OP_N:
        return _matrix(address, kind, stride, columns, rows, CUBLAS_OP_N).T
    flat = device.view(address, _TYPES[kind], [stride * (columns - 1) + rows])
    strides = flat.itemsize, stride * flat.itemsize
    return np.lib.stride_tricks.as_strided(flat, (rows, columns), strides)

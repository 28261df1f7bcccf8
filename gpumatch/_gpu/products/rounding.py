"""Finds out how roughly the device multiplies floats.

CuPy, cuBLAS and the environment can each switch on a shorter format for the factors, and they can
do so at any time. So each solve asks by a product, which takes far less time than any of its own.
"""

import cupy
import numpy as np

# TF32 keeps only 10 bits of each factor. Each term of a product is then off by up to 2^-9 of
# itself, and a key by 2^-9 of the sum of the squared norms. The last factor allows for the terms of
# second order.
TF32_ERROR = 2.0**-9 * 1.01
_NO_DIGITS = 2.0  # Even a product that is all 0 errs by less than this.
_SIZE = 128  # cuBLAS may spare smaller or odder matrices its shorter formats.


def single_error() -> float:
    """The `Multiplier.single_error` of the current device."""
    rng, exponents = np.random.default_rng(0), -(np.arange(_SIZE) // 2)
    # FP16 has as many bits as TF32, but the small ones among these would underflow in it.
    given = np.ldexp(1 + rng.random((_SIZE, _SIZE), np.float32), exponents)
    factors, unit = cupy.asarray(given), cupy.asarray(np.eye(_SIZE, dtype=np.float32))
    found = np.stack(((factors @ unit.T).get(), (unit @ factors.T).get().T))
    error = abs(found / given - 1).max()
    return 0.0 if error == 0 else TF32_ERROR if error <= 2.0**-10 else _NO_DIGITS

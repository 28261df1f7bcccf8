"""One sweep of exchanges, against SciPy's least sum for each group."""

import pytest
from sweeps import check_a_sweep

from gpumatch._core.threads.run import Run
from gpumatch._cpu.backend import CpuBackend


@pytest.mark.parametrize("lenient", [False, True])
def test_each_group_gets_its_least_sum(lenient):
    for seed in range(120):
        check_a_sweep(CpuBackend(Run()), seed, lenient)

"""What the GPU back end costs in things that can be counted without timing it."""

import re

import pytest

import gpumatch
from bench.workloads import synthetic
from gpumatch._gpu import sources

pytestmark = pytest.mark.gpu

FILES = sorted(p.relative_to(sources.folder()).as_posix() for p in sources.folder().rglob("*.cu"))


@pytest.mark.parametrize("architecture", [75, 80, 90, 100, 120])
@pytest.mark.parametrize("name", FILES)
def test_compiles_with_no_register_spills(cupy, name, architecture):
    nvrtc, code = cupy.cuda.nvrtc, sources.source(name)
    if architecture not in nvrtc.getSupportedArchs():
        pytest.skip(f"this NVRTC does not know sm_{architecture}")
    program = nvrtc.createProgram(code, name, [], [])
    nvrtc.compileProgram(
        program, [*sources.OPTIONS, f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    )
    log = nvrtc.getProgramLog(program)
    nvrtc.destroyProgram(program)
    spills = re.findall(r"(\d+) bytes spill stores, (\d+) bytes spill loads", log)
    assert len(spills) >= len(re.findall(r"^KERNEL", code, re.MULTILINE)) > 0
    assert set(spills) == {("0", "0")}


@pytest.mark.parametrize("name", ["uniform2", "shifted"])
def test_push_relabel_stays_within_its_budget(emulator, name):
    from bench.gpu_counts import count

    small, large = (count(name, n, "push-relabel") for n in (500, 4000))
    for counts in (small, large):
        assert counts.probe.launches < 600
        assert counts.probe.synchronisations < 100
        assert counts.probe.bytes < 4000  # whatever n is: no array crosses
    growth = large.rounds / small.rounds  # for eight times the points
    assert growth < (5 if name == "shifted" else 7)


@pytest.mark.parametrize("name", ["uniform2", "shifted"])
@pytest.mark.parametrize("n", [500, 1500])
def test_lahn_raghvendra_stays_within_its_budget(emulator, name, n):
    from bench.gpu_counts import count

    counts = count(name, n, "lahn-raghvendra")
    assert counts.probe.launches < 800
    assert counts.probe.synchronisations < 100
    assert counts.probe.bytes < 100 * n
    assert counts.phase.launches < 200
    assert counts.phase.synchronisations < 25
    assert counts.phase.bytes < (100 if name == "uniform2" else 300) * n


def test_device_input_makes_no_trip_through_the_host(cupy, emulator):
    a, b = map(cupy.asarray, synthetic("gaussian", 4000))
    before = emulator.counters()
    gpumatch.bottleneck_matching(a, b, backend="cupy")
    spent = emulator.counters() - before
    assert spent["host_to_device_bytes"] + spent["device_to_host_bytes"] < a.nbytes / 8

"""What the GPU back end costs in things that can be counted without timing it."""

import re
import uuid

import pytest

from gpumatch._gpu import sources

pytestmark = pytest.mark.gpu

FILES = sorted(p.relative_to(sources.folder()).as_posix() for p in sources.folder().rglob("*.cu"))


@pytest.mark.parametrize("architecture", [75, 80, 90, 100, 120])
@pytest.mark.parametrize("name", FILES)
def test_compiles_with_no_register_spills(cupy, name, architecture):
    nvrtc, code = cupy.cuda.nvrtc, sources.source(name)
    if architecture not in nvrtc.getSupportedArchs():
        pytest.skip(f"this NVRTC does not know sm_{architecture}")
    # NVRTC prints no log for code that it has cached, so each run adds a kernel with a new name.
    code += f"KERNEL unique_{uuid.uuid4().hex}() {{}}"
    program = nvrtc.createProgram(code, name, [], [])
    nvrtc.compileProgram(
        program, [*sources.OPTIONS, f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    )
    log = nvrtc.getProgramLog(program)
    nvrtc.destroyProgram(program)
    spills = re.findall(r"(\d+) bytes spill stores, (\d+) bytes spill loads", log)
    assert len(spills) >= len(re.findall(r"^(TEAM_)?KERNEL", code, re.MULTILINE)) > 0
    assert set(spills) == {("0", "0")}


@pytest.mark.parametrize(("name", "n"), [("uniform2", 4000), ("shifted", 500)])
def test_push_relabel_stays_within_its_budget(emulator, name, n):
    from bench.gpu_counts import count

    counts = count(name, n, "push-relabel")
    assert counts.launches < 910  # some 300 are steps that one block could have run, but slowly
    assert counts.sorts < 90
    assert counts.copies < 100
    assert counts.bytes < 12_000  # a fifth of one set: no array crosses


def test_tidying_stays_within_its_budget(emulator):
    from bench.gpu_counts import count

    search, whole = (count("uniform2", 4000, "push-relabel", refine=x) for x in (None, "local"))
    assert whole.launches - search.launches < 1800
    assert whole.sorts - search.sorts < 46
    assert whole.copies - search.copies < 100
    assert whole.bytes - search.bytes < 30_000  # Only a sample of the points crosses.


def test_lahn_raghvendra_stays_within_its_budget(emulator):
    from bench.gpu_counts import count

    counts = count("uniform2", 4000, "lahn-raghvendra")
    assert counts.launches < 1630
    assert counts.sorts < 90
    assert counts.copies < 170
    assert 0 < counts.copies_a_search <= 4


def test_a_first_call_compiles_little(emulator):
    from bench.gpu_counts import compilations

    assert 0 < compilations()[0] <= 20
    assert compilations(banded=True)[1] == 0


def test_each_grid_is_one_wave_of_its_own_kernel(cupy, monkeypatch):
    from gpumatch._gpu import launch

    narrow = launch._kernel("trees/bounds.measure_among").kernel.ptr
    monkeypatch.setattr(launch, "_resident_blocks", launch._resident_blocks.__wrapped__)
    monkeypatch.setattr(
        cupy.cuda.driver,
        "occupancyMaxActiveBlocksPerMultiprocessor",
        lambda kernel, threads, shared: 1 if kernel == narrow else 3,
    )
    processors = cupy.cuda.runtime.getDeviceProperties(0)["multiProcessorCount"]
    assert launch.Turn.new("trees/bounds.measure_among", 10**7).blocks == processors
    assert launch.blocks_for("pairs.invert", 10**9) == 3 * processors

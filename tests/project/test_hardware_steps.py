"""A step of `bench.hardware` that fails or hangs is recorded, and the next one still runs."""

import contextlib
import json
import os
import sys
import time

import pytest

from bench.hardware import timing
from bench.hardware.steps import Stage

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it stops whole process groups")


def outcomes(folder):
    lines = (folder / "trial.jsonl").read_text("utf-8").splitlines()
    return {record["step"]: record["outcome"] for record in map(json.loads, lines)}


def test_every_kind_of_failure_is_survived_and_written_down_at_once(tmp_path):
    python = [sys.executable, "-c"]
    with contextlib.closing(Stage("trial", tmp_path, 600)) as stage:
        assert stage.call("raises", 60, int, "x") is None
        assert outcomes(tmp_path) == {"raises": "FAILED"}
        assert stage.call("dies", 60, os._exit, 3) is None
        assert stage.call("hangs", 0.5, time.sleep, 600) is None
        assert stage.call("works", 60, dict, [("answer", 42)]) == {"answer": 42}
        stage.command("exits", 60, [*python, "raise SystemExit('no good')"])
        stage.command("sleeps", 0.5, [*python, "import time; time.sleep(600)"])
        stage.command("is missing", 60, ["no-such-program"])
        stage.command("prints", 60, [*python, "print('all is well')"])
        assert stage.conclude() == 1
    expected = "FAILED, FAILED, TIMED OUT, passed, FAILED, TIMED OUT, skipped, passed"
    assert ", ".join(outcomes(tmp_path).values()) == expected
    log = (tmp_path / "trial.log").read_text("utf-8")
    for text in ("ValueError", "status 3", "no good", "program is not installed", "all is well"):
        assert text in log


def test_a_stage_keeps_to_its_own_limit(tmp_path):
    with contextlib.closing(Stage("trial", tmp_path, 2)) as stage:
        stage.call("long", 600, time.sleep, 600)
        stage.call("late", 600, dict)
    assert outcomes(tmp_path) == {"long": "skipped", "late": "skipped"}


def test_the_table_gives_the_size_from_which_the_gpu_wins():
    seconds = {timing.GPU: [1, 2, 3, 4], 1: [2, 20], 2: [0.5, 3, 2, 9], 4: [0.1, 1, 2]}
    rows = [
        {"workload": "shifted", "method": "push-relabel", "points": 10**k, "seconds": spent}
        | {"workers": workers, "backend": "numpy" if workers else "cupy"}
        for workers, series in seconds.items()
        for k, spent in enumerate(series)
    ]
    table = timing.table(rows, {"gpu": "G", "cpu": "C", "emulated": False}, list(seconds))
    assert "| shifted | push-relabel | 100 | 3 s |  | 2 s | 2 s |" in table
    assert "| shifted | push-relabel | 1 | 1,000 | not up to 100 |" in table
    assert "| clusters | push-relabel | not measured |" in table

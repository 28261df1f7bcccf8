"""Runs the steps of a stage, each under a time limit, and records each one as it ends.

The process that runs this file never uses the GPU. A step's work is done in another process, so a
hang or a crash there loses that step alone.
"""

import contextlib
import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import tempfile
import threading
import time
import traceback
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PASSED, FAILED, TIMED_OUT, SKIPPED = "passed", "FAILED", "TIMED OUT", "skipped"
OUT_OF_TIME = "the stage has too little time left"
_LAST_LINES = 15  # of a failure, which are printed; the log has them all


class Skip(Exception):
    """Raised by a step that cannot run on this machine, with the reason."""


class Stage:
    def __init__(self, name: str, folder: Path, seconds: float, only: str = "") -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.name, self.folder, self._only = name, folder, only
        self._deadline = time.monotonic() + seconds
        self._records, self._log = (
            (folder / f"{name}.{ending}").open("w", encoding="utf-8", buffering=1)
            for ending in ("jsonl", "log")
        )
        self._outcomes, self._lock, self._worker = Counter(), threading.Lock(), None

    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def call(self, step: str, limit: float, function, *arguments, always=False) -> dict | None:
        """The dictionary that function(*arguments) returns, or None if the step did not pass.

        Steps share one worker process, and so what it has compiled, until one of them fails.
        With `always`, the step runs even if --only leaves it out.
        """
        if not (always or self.wants(step)) or not (allowed := self._allowed(step, limit)):
            return None
        began = time.monotonic()
        self._worker = self._worker or _Worker()
        outcome, value = self._worker.call(function, arguments, allowed)
        if outcome in (FAILED, TIMED_OUT):  # After a CUDA error, every later call would fail.
            self._stop_worker()
        if outcome == TIMED_OUT and allowed < limit:
            outcome, value = SKIPPED, OUT_OF_TIME
        figures, note = (value, "") if outcome == PASSED else ({}, value)
        self.record(step, outcome, note, time.monotonic() - began, figures)
        return value if outcome == PASSED else None

    def command(self, step: str, limit: float, words: list, excuse: str = "") -> None:
        """Run a program in the checkout. Given an excuse, its failure counts as a skip."""
        if not self.wants(step) or not (allowed := self._allowed(step, limit)):
            return
        if not shutil.which(words[0]):
            return self.skip(step, f"{words[0]} is not installed")
        began = time.monotonic()
        status, output = _run(words, allowed)
        outcome = TIMED_OUT if status is None else FAILED if status else PASSED
        if outcome == TIMED_OUT and allowed < limit:
            outcome, output = SKIPPED, f"{output}\n{OUT_OF_TIME}"
        if outcome == FAILED and excuse:
            outcome, output = SKIPPED, f"{output}\n{excuse}"
        self.record(step, outcome, output, time.monotonic() - began)

    def wants(self, step: str) -> bool:
        return self._only in step

    def skip(self, step: str, reason: str) -> None:
        if self.wants(step):
            self.record(step, SKIPPED, reason)

    def record(self, step: str, outcome: str, note="", seconds=0.0, figures=None) -> None:
        """Print a step's outcome and the end of its note, and write both down in full."""
        lines = note.strip().splitlines()
        shown = lines[-_LAST_LINES:] if outcome in (FAILED, TIMED_OUT) else lines[-1:]
        if figures and "summary" in figures:
            shown = figures["summary"].splitlines()
        record = {"step": step, "outcome": outcome, "step_seconds": seconds, "note": shown}
        heading = f"{outcome:10}{seconds:6.1f} s  {step}"
        with self._lock:
            self._outcomes[outcome] += 1
            print(json.dumps(record | (figures or {})), file=self._records)
            print(heading, *(lines or shown), sep="\n", file=self._log)
            print(heading, *shown, sep="\n" + " " * 22, flush=True)

    def say(self, text: str) -> None:
        print(text, flush=True)
        print(text, file=self._log)

    def conclude(self) -> int:
        """Print the count of each outcome. Returns the exit status, which is 1 after any fault."""
        counts = ", ".join(f"{count} {outcome}" for outcome, count in self._outcomes.items())
        self.say(f"\n{self.name}: {counts}")
        return int(bool(self._outcomes[FAILED] or self._outcomes[TIMED_OUT]))

    def close(self) -> None:
        self._stop_worker()
        self._records.close()
        self._log.close()

    def _allowed(self, step: str, limit: float) -> float:
        """The seconds that a step may take; or 0, after skipping it, if the stage has none left."""
        if (left := self.seconds_left()) < 1:
            self.record(step, SKIPPED, OUT_OF_TIME)
            return 0.0
        return min(limit, left)

    def _stop_worker(self) -> None:
        if self._worker:
            self._worker.stop()
        self._worker = None


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()

    def call(self, function, arguments: tuple, limit: float) -> tuple[str, dict | str]:
        try:
            self._pipe.send((function, arguments))
            if not self._pipe.poll(limit):
                return TIMED_OUT, f"stopped after {limit:.0f} s"
            return self._pipe.recv()
        except (EOFError, OSError):
            self._process.join(5)
            return FAILED, f"the process died, with status {self._process.exitcode}"

    def stop(self) -> None:
        self._process.kill()
        self._process.join(5)  # A process that is stuck in the driver may never end.
        self._pipe.close()


def _serve(pipe) -> None:
    with contextlib.suppress(EOFError):
        while True:
            function, arguments = pipe.recv()
            try:
                pipe.send((PASSED, function(*arguments)))
            except Skip as reason:
                pipe.send((SKIPPED, str(reason)))
            except Exception:
                pipe.send((FAILED, traceback.format_exc()))


def _run(words: list, limit: float) -> tuple[int | None, str]:
    """A program's exit status, or None if it was stopped; and all that it printed."""
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(
            words,
            cwd=ROOT,
            env=os.environ | {"PYTHONUNBUFFERED": "1"},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,  # so that its own children can be stopped with it
        )
        try:
            status = process.wait(limit)
        except subprocess.TimeoutExpired:
            status = None
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(5)
        output.seek(0)
        return status, output.read().decode(errors="replace")

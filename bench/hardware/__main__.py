"""Check, time or profile the GPU back end. Each stage writes STAGE.log and STAGE.jsonl."""

import argparse
import contextlib
import os
import sys
from pathlib import Path

from . import check, profile, solves, timing
from .steps import Stage

STAGES = {"check": check.run, "time": timing.run, "profile": profile.run}


def main(arguments=None) -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.hardware", description=__doc__)
    parser.add_argument("stage", choices=STAGES)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the results")
    parser.add_argument("--toy", action="store_true", help="small enough for the emulator")
    parser.add_argument(
        "--seconds", type=float, default=520, help="limit on the whole stage (default: 520)"
    )
    parser.add_argument("--only", default="", metavar="TEXT", help="steps with this in their name")
    options = parser.parse_args(arguments)
    os.environ.pop("GPUMATCH_BACKEND", None)
    stage = Stage(options.stage, options.out, options.seconds, options.only)
    with contextlib.closing(stage):
        if machine := stage.call("machine", 90, solves.machine, always=True):
            STAGES[options.stage](stage, machine, options.toy)
        return stage.conclude()


if __name__ == "__main__":
    sys.exit(main())

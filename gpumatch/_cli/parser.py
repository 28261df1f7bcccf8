"""The commands and their flags."""

import argparse
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from .. import __version__
from .._inputs.declared import OPTIONS
from .._inputs.options import BACKENDS, METHODS
from . import commands


def _size(text: str) -> float:
    match = re.fullmatch(r"(\d+\.?\d*(?:e\d+)?) ?(?:([kmgt])i?)?b?", text.lower())
    if not match:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 500M or 8G")
    return float(match[1]) * 1024 ** " kmgt".index(match[2] or " ")


_EXAMPLES = {
    "demo": ["", "--points 1000000 --eps 0.01 --plot demo.png"],
    "match": [
        "start.csv goal.csv --join --out flights.csv",
        "a.csv b.csv --columns x,y --refine optimal --out change.ply",
        "found.csv truth.csv --radius 2.5",
        "scan1.ply scan2.ply --capacity 3 --outliers 1%",
        "pupils.csv schools.csv --capacity places --metric great-circle",
        "before.xyz after.xyz --labels element",
        "start.csv goal.csv --least-sum --power 1",
        "frame1.csv frame2.csv --penalty 1.5",
    ],
    "transport": [
        "sample1.csv sample2.csv --least-sum --power 1",
        "sample1.csv sample2.csv",
        "supply.csv demand.csv --least-sum --power 1 --mass-a tons --mass-b tons --no-normalize",
        "cells1.csv cells2.csv --least-sum --outliers 20%",
    ],
    "assign": [
        "costs.csv --out pairs.csv",
        "scores.mtx --maximize --least-sum",
        "minutes.csv --capacity 400",
        "costs.npy --least-sum --mass-a supply.txt --mass-b demand.txt",
    ],
    "diagram": [
        "first.txt second.txt",
        "first.txt second.txt --order 2 --internal-p 2",
        "a.pers b.pers --dimension 1 --plot diagrams.png",
    ],
    "graph": ["matrix.mtx --out result.npz"],
    "verify": ["a.csv b.csv result.npz", "matrix.mtx result.npz"],
    "bench": ["", "--seconds 600 --json"],
    "compile": ["", "--workers 4"],
    "info": ["--json"],
}
_FLAGS: dict[str, dict[str, Any]] = {
    **{flag: terms for option in OPTIONS.values() for flag, terms in option.flags.items()},
    "least-sum": {
        "action": "store_true",
        "help": "find instead the least sum: of a matrix's costs, or of lengths to a --power",
    },
    "method": {"choices": METHODS, "default": "auto", "help": "the engine (default: auto)"},
    "backend": {
        "choices": BACKENDS,
        "default": "auto",
        "help": "numpy is the CPU, cupy a GPU (default: auto)",
    },
    "workers": {"type": int, "help": "threads (default: one for each core)"},
    "memory-limit": {
        "metavar": "SIZE",
        "type": _size,
        "help": "for lists of edges, or a matrix of costs, such as 8G (default: 2G)",
    },
    "columns": {"help": "the columns to use, by name or by position from 0, such as x,y or 1,2"},
    "columns-b": {"metavar": "COLUMNS", "help": "those of B, if they differ"},
    "ids": {
        "metavar": "COLUMN",
        "help": "of A and B, to name the points in a .csv and the summary",
    },
    "join": {"action": "store_true", "help": "write the two input rows beside each pair in a .csv"},
    "pairs": {"metavar": "FROM,TO,COST", "help": "the columns of a table with a row for each pair"},
    "width": {"type": int, "help": "the number of float32 in a row of a .bin file"},
    "width-b": {"metavar": "WIDTH", "type": int, "help": "that of B, if it differs"},
    "skip-missing": {
        "action": "store_true",
        "help": "drop the rows in which a coordinate is NaN or empty",
    },
    "weights": {"metavar": "FILE", "help": "a matrix whose entries are the edges of weight 1"},
    "points": {"type": int, "default": 100_000, "help": "in each formation (default: 100000)"},
    "smallest": {"type": int, "default": 16_000, "help": "points a side at first (default: 16000)"},
    "largest": {"type": int, "default": 20_000_000, "help": "and at most (default: 20000000)"},
    "seconds": {"type": float, "default": 90.0, "help": "about how long to go on (default: 90)"},
    "out": {
        "metavar": "FILE",
        "help": "write the pairs (.csv), the result with its proof (.npz), or A's change (.ply)",
    },
    "plot": {"metavar": "FILE", "help": "draw the result (.png, .svg, .pdf)"},
    "no-progress": {"action": "store_true", "help": "show no progress bar"},
    "json": {"action": "store_true", "help": "print the summary as JSON"},
}
_POINTS = "columns columns-b skip-missing width width-b ids"
_PENALTY = "penalty penalty-b"
_SOLVER = "eps method backend workers memory-limit out plot no-progress"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"gpumatch: error: {message} (see {self.prog} --help)\n")


def _with_its_own_errors(terms: dict[str, Any]) -> dict[str, Any]:
    """For a `ValueError` from one of our converters, argparse would show only that one's name."""

    def convert(text: str) -> Any:
        try:
            return terms["type"](text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return terms if isinstance(terms.get("type", str), type) else terms | {"type": convert}


def _examples(names: Sequence[str], most: int) -> str:
    lines = (
        f"  gpumatch {name} {words}".rstrip() for name in names for words in _EXAMPLES[name][:most]
    )
    return "\n".join(("examples:", *lines))


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    layout: dict[str, Any] = {
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }
    parser = _Parser(
        prog="gpumatch",
        description="Pair two point sets so that the longest pair is as short as possible.\n"
        "Also optimal transport: the earth mover's and Wasserstein distances, exactly.",
        epilog=_examples(list(_EXAMPLES), 1),
        **layout,
    )
    parser.add_argument("--version", action="version", version=f"gpumatch {__version__}")
    group = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(
        command: Callable[[argparse.Namespace], None], text: str, files: dict[str, str], flags: str
    ) -> argparse.ArgumentParser:
        name = command.__name__
        sub = group.add_parser(
            name, help=text, description=text, epilog=_examples([name], 9), **layout
        )
        sub.set_defaults(command=command)
        for file, about in files.items():
            sub.add_argument(file, metavar=file.upper(), help=about)
        for flag in (*flags.split(), "json"):
            sub.add_argument(f"--{flag}", **_with_its_own_errors(_FLAGS[flag]))
        return sub

    points = {
        "a": "points: CSV, .npy, PLY, PCD, LAS, STL, XYZ, Parquet, .xlsx and more, also gzipped",
        "b": "the other points",
    }
    add(
        commands.match,
        "match two point sets",
        points,
        f"{_POINTS} join metric outliers capacity labels refine radius least-sum power "
        f"{_PENALTY} {_SOLVER}",
    )
    add(
        commands.transport,
        "move the mass of one point set on to another, for the W-infinity distance,\n"
        "or with --least-sum --power 1 for the earth mover's distance",
        points,
        f"{_POINTS} join mass-a mass-b outliers refine least-sum power {_PENALTY} no-normalize "
        "metric eps workers memory-limit out plot no-progress",
    )
    add(
        commands.assign,
        "assign the rows of a matrix of costs to its columns",
        {"matrix": "a table, an .npy file, SciPy's sparse .npz or a Matrix Market file"},
        f"columns pairs maximize outliers capacity refine least-sum {_PENALTY} mass-a mass-b "
        "no-normalize eps workers out no-progress",
    )
    bars = {
        "a": "a diagram: birth and death, with or without a dimension",
        "b": "the other diagram",
    }
    add(
        commands.diagram,
        "match two persistence diagrams",
        bars,
        f"dimension order internal-p refine columns columns-b {_SOLVER}",
    )
    add(
        commands.graph,
        "match the rows of a matrix to its columns",
        {"matrix": "a Matrix Market file"},
        "weights method backend out",
    )
    verify = add(
        commands.verify,
        "check a saved result against its input",
        {},
        f"{_POINTS} dimension pairs mass-a mass-b capacity labels {_PENALTY}",
    )
    verify.add_argument("inputs", metavar="INPUT", nargs="+", help="A and B, or the matrix")
    verify.add_argument("result", metavar="RESULT", help="an .npz file written by --out")
    add(
        commands.demo,
        "match two generated formations and verify the result",
        {},
        f"points metric refine {_SOLVER}",
    )
    add(
        commands.bench,
        "time every method on the CPU and the GPU, at growing sizes",
        {},
        "smallest largest seconds no-progress",
    )
    add(commands.compile, "fill the compile cache for every problem", {}, "workers no-progress")
    add(commands.info, "show versions, the GPU and what auto would choose", {}, "")
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words[:1] == ["verify"]:  # argparse would end its list of inputs at the first flag
        return verify.parse_intermixed_args(words[1:])
    return parser.parse_args(words)

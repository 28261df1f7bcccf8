"""The layers are as docs/architecture.md says."""

import ast
import functools
import importlib.util
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "docs/architecture.md").read_text("utf-8")
FOLDERS = {"trees", "edges", "push_relabel", "phases", "products"}


def table(heading):
    """For each row of the first table under a heading, the names in code type in each cell."""
    text = re.search(r"(?m)(^\|.*\n)+", PAGE.partition(f"# {heading}\n")[2])[0]
    rows = [line.split("|")[1:-1] for line in text.splitlines()[2:]]
    return [[re.findall(r"`([\w/]+)`", cell) for cell in row] for row in rows]


@functools.cache
def imports():
    """Pairs of a module and a name that it imports, as paths inside the package."""
    found = set()
    for path in (ROOT / "gpumatch").rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                name = "." * node.level + (node.module or "")
                base = importlib.util.resolve_name(name, ".".join(parts[:-1]))
                found |= {(parts[1:], (*base.split("."), alias.name)) for alias in node.names}
    inside = {(own, other[1:]) for own, other in found if other[0] == "gpumatch"}
    assert len(inside) > 300
    return inside


def test_nothing_imports_upward():
    depth = {name: level for level, row in enumerate(table("Layers")) for name in row[0]}
    folders = {path.parent.name for path in (ROOT / "gpumatch").glob("*/__init__.py")}
    assert folders <= depth.keys()
    layers = {(own[0], other[0]) for own, other in imports() if own[0] in depth}
    upward = {
        pair for pair in layers if len(set(pair)) == 2 and depth.get(pair[1], 1) <= depth[pair[0]]
    }
    assert upward == set()


def test_only_the_listed_layers_reach_past_the_back_ends_interface():
    allowed = {
        (layer, target) for row in table("The back ends") for layer in row[0] for target in row[1]
    }
    used = set()
    for own, other in imports():
        if other[0] in ("_cpu", "_gpu") and own[0] != other[0]:
            through = {(own[0], "/".join(other[:length])) for length in (1, 2)} & allowed
            assert through, (own, other)
            used |= through
    assert used == allowed


def test_the_back_ends_have_the_same_folders():
    for folder in ("gpumatch/_cpu", "gpumatch/_gpu", "kernels"):
        found = {path.name for path in (ROOT / folder).iterdir() if path.is_dir()}
        assert found - {"__pycache__", "one_call"} == FOLDERS


def test_the_cache_watches_all_that_kernels_can_take_in():
    from gpumatch._jit.stamps import SHARED

    compiled = {own for own, other in imports() if other[-1] in ("kernel", "inline")}
    assert len(compiled) > 15
    for own, other in imports():
        assert own not in compiled or other[0] in (own[0], "_gpu", *SHARED), (own, other)


def test_the_checker_and_the_solver_share_only_what_is_listed():
    *of_checker, of_solver = table("The checker")
    borrowed, lent = {name for row in of_checker for name in row[1]}, set(of_solver[1])
    taken = {other[-1] for own, other in imports() if own[0] == "_proof" != other[0] != "_jit"}
    assert taken == borrowed
    solver = ("_problems", "_search", "_engines", "_refine", "_sums", "_cpu", "_gpu", "_core")
    asked = set()
    for path in (file for name in solver for file in (ROOT / "gpumatch" / name).rglob("*.py")):
        tree = ast.parse(path.read_text("utf-8"))
        asked |= {
            alias.name
            for node in ast.walk(tree)
            if isinstance(node, ast.ImportFrom) and "_proof" in (node.module or "")
            for alias in node.names
        }
    assert asked == lent

"""The manual's examples run, and its links lead somewhere."""

import contextlib
import doctest
import functools
import inspect
import re
from pathlib import Path

import pytest

import gpumatch
from gpumatch._cli.main import main

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


NEEDS = {
    "README.md": [],
    "docs/usage.md": ["matplotlib", "pandas"],
    "docs/gallery.md": ["matplotlib", "pandas", "torch"],
    "docs/distances.md": ["matplotlib"],
    "docs/problems.md": ["sklearn", "distributed"],
    "docs/interface.md": [],
    "docs/pytorch.md": ["torch"],
    "docs/command.md": ["matplotlib"],
}


@pytest.mark.parametrize("name", NEEDS)
def test_examples(name, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    for module in NEEDS[name]:
        pytest.importorskip(module)
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(ROOT / name), module_relative=False, encoding="utf-8")
    assert outcome.attempted > 0
    assert outcome.failed == 0
    for line in re.findall(
        r"^gpumatch ([a-z].*)",
        "".join(re.findall(r"```sh.*?```", (ROOT / name).read_text("utf-8"), re.S)),
        re.M,
    ):
        assert main(line.split()) == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in titles]


def test_every_public_name_exists_and_is_in_the_manual():
    text = (ROOT / "docs/interface.md").read_text("utf-8")
    assert [
        name for name in gpumatch.__all__ if f"`{getattr(gpumatch, name).__name__}" not in text
    ] == []


@pytest.mark.parametrize("name", [name for name in gpumatch.__all__ if name.islower()])
def test_help_stands_by_itself(name):
    function = getattr(gpumatch, name)
    parts = re.split(r"^(.+)\n-+\n", inspect.getdoc(function), flags=re.M)
    assert parts[1::2] == ["Parameters", "Returns", "Raises", "See Also", "Examples"]
    described = ", ".join(re.findall(r"^(\S.*?) : ", parts[2], re.M)).split(", ")
    assert described == list(inspect.signature(function).parameters)


# The causes that are given where a function has the option, but refuses the value that is tried.
REFUSALS = {"method": "matches whole points, not masses", "backend": "runs on the CPU alone"}


def test_the_table_of_options_is_true():
    text = (ROOT / "docs/interface.md").read_text("utf-8").partition("## Which options go where")[2]
    lines = re.search(r"(?m)(^\|.*\n)+", text)[0].splitlines()
    head, _, *rows = ([x.strip(" `") for x in line.split("|")[1:-1]] for line in lines)
    values = {"outliers": 0.4, "capacity": 2, "labels": ([1, 2], [2, 1]), "penalty": 1.0}
    values |= {"radius": 5.0, "mass_a": [1, 2], "power": 1, "refine": "local", "eps": 0.1}
    values |= {"normalize": False}
    assert {row[0] for row in rows} == {*values, "metric", "method", "backend"}
    values |= {"metric": "great-circle", "method": "lahn-raghvendra", "backend": "cupy"}
    sets = [[0, 0], [1, 1]], [[0, 1], [2, 2]]
    for name, *cells in rows:
        for function_name, cell in zip(head[1:], cells, strict=True):
            function = getattr(gpumatch, function_name)
            options = {"radius": 5.0} if function_name == "match_within" else {}
            call = functools.partial(function, *sets, **options | {name: values[name]})
            if cell == "yes":
                with contextlib.suppress(gpumatch.GpuUnavailableError):
                    call().verify(*sets)
                continue
            assert re.search(rf"(?m)^{int(cell)}\. \S", text), "it needs a reason"
            error, cause = TypeError, f"unexpected keyword argument '{name}'"
            if name in inspect.signature(function).parameters:
                error, cause = ValueError, REFUSALS[name]
            with pytest.raises(error, match=cause):
                call()

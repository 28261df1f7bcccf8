"""The manual's examples run, and its links lead somewhere."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import gpumatch
from gpumatch._cli.main import main

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "name", ["README.md", "docs/usage.md", pytest.param("docs/gpu.md", marks=pytest.mark.gpu)]
)
def test_examples(name, tmp_path, monkeypatch):
    if name == "docs/usage.md":
        pytest.importorskip("sklearn")
        pytest.importorskip("distributed")
        pytest.importorskip("matplotlib").use("agg")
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
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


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

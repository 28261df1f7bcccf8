"""What releases have offered. Additions pass; a removal, or a change of default, fails.

At each release, add what is new to data/interface.json. Change an entry only together with
its upgrade step in CHANGELOG.md.
"""

import dataclasses
import inspect
import json
import re
from pathlib import Path

import pytest

import gpumatch
from gpumatch._cli.main import main
from gpumatch._cli.parser import parse

RELEASED = json.loads((Path(__file__).parents[1] / "data/interface.json").read_text())
FILES = {
    "a.csv": "x,y\n0,1\n4,6\n",
    "m.mtx": "%%MatrixMarket matrix coordinate pattern general\n1 1 1\n1 1\n",
}


def parameters(function):
    """The positional parameters and the keyword-only ones, each with its default."""
    parts = [], []
    for parameter in inspect.signature(function).parameters.values():
        parts[parameter.kind is parameter.KEYWORD_ONLY].append(
            str(parameter.replace(annotation=parameter.empty))
        )
    return parts


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_calls(name):
    owner, _, method = name.partition(".")
    assert owner in gpumatch.__all__
    found = getattr(gpumatch, owner)
    positional, keywords = parameters(getattr(found, method) if method else found)
    old_positional, old_keywords = RELEASED["signatures"][name]
    assert positional[: len(old_positional)] == old_positional
    assert set(old_keywords) <= set(keywords)
    added = set(positional + keywords) - set(old_positional + old_keywords)
    assert all("=" in parameter for parameter in added)
    assert method or not inspect.isclass(found) or dataclasses.is_dataclass(found)


@pytest.mark.parametrize("name", RELEASED["fields"])
def test_fields_of_results(name):
    fields = {field.name for field in dataclasses.fields(getattr(gpumatch, name))}
    assert set(RELEASED["fields"][name]) <= fields


def test_dir_lists_the_public_names():
    assert set(gpumatch.__all__) <= set(dir(gpumatch))


@pytest.mark.parametrize("name", RELEASED["errors"])
def test_errors(name):
    assert name in gpumatch.__all__
    bases = {base.__name__ for base in getattr(gpumatch, name).__mro__}
    assert set(RELEASED["errors"][name]) <= bases


def test_values_of_options():
    for name, values in RELEASED["values"].items():
        for value in values:
            try:
                assert gpumatch.bottleneck_distance([0], [2], **{name: value}) == 2
            except gpumatch.GpuUnavailableError:
                assert value == "cupy"


@pytest.mark.parametrize("line", RELEASED["commands"])
def test_flags_and_their_defaults(line, capsys):
    released = RELEASED["commands"][line]
    assert released["defaults"].items() <= vars(parse(line.split())).items()
    with pytest.raises(SystemExit):
        parse([line.split()[0], "--help"])
    assert set(released["flags"]) <= set(re.findall(r"--[\w-]+", capsys.readouterr().out))


def keys(summary):
    inner = {
        f"{name}.{key}" for name, part in summary.items() if type(part) is dict for key in part
    }
    return inner | set(summary)


def test_json_keys(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    for line, released in RELEASED["json"].items():
        assert main([*line.split(), "--json"]) == 0
        assert set(released) <= keys(json.loads(capsys.readouterr().out)), line

"""Lets functions share the descriptions of their parameters, so that each is written once."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def described_like(model: Callable[..., Any]) -> Callable[[Function], Function]:
    """Give a docstring the parameters that it lacks, and any missing section, from a model's."""

    def complete(function: Function) -> Function:
        if function.__doc__:  # Python's option -OO drops them.
            own, other = _sections(function), _sections(model)
            entries = dict(_entries(other) + _entries(own))
            described = dict.fromkeys(entries[x] for x in inspect.signature(function).parameters)
            own = other | own | {"Parameters": "\n".join(described)}
            parts = [f"{title}\n{'-' * len(title)}\n{text}" for title, text in own.items() if title]
            function.__doc__ = "\n\n".join([own[""], *parts])
        return function

    return complete


def _sections(function: Callable[..., Any]) -> dict[str, str]:
    parts = ["", *re.split(r"\n\n(.+)\n-+\n", inspect.getdoc(function) or "")]
    return dict(zip(parts[::2], parts[1::2], strict=True))


def _entries(sections: dict[str, str]) -> list[tuple[str, str]]:
    """Each parameter's name and its description, which it may share with another."""
    entries = re.split(r"\n(?=\S)", sections.get("Parameters", ""))
    return [(name, x) for x in entries for name in x.partition(" : ")[0].split(", ")]

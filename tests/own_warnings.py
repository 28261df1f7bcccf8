"""Tells gpumatch's warnings from those of other libraries, which must never fail a test."""

import contextlib
import warnings

import pytest


class OwnWarning(UserWarning):
    """While the tests run, conftest.py has gpumatch issue this in place of a plain UserWarning."""


no_warnings = pytest.mark.filterwarnings("error::own_warnings.OwnWarning")


@contextlib.contextmanager
def only_ours(action="always", record=False):
    """Like `warnings.catch_warnings`, but it ignores the warnings of other libraries."""
    with warnings.catch_warnings(action="ignore", record=record) as said:
        warnings.simplefilter(action, OwnWarning)
        yield said


def ours(said):
    return [warning for warning in said if warning.category is OwnWarning]

"""What the public functions return, and how it is saved."""

from . import diagrams, matchings, matrices, transports  # noqa: F401
from .base import CLASSES as CLASSES

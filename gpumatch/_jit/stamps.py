"""Which version of the sources a compiled kernel was made from.

A kernel may take functions and constants from its own layer and from `SHARED`, so every file of
those is watched. They are stamped at import: after an upgrade under a live process, the files
are new but the code in memory is not. Only their content counts, since the layers of a container's
image do not keep their times.
"""

import hashlib
import os
from collections.abc import Callable

from .bounds import CHECKED

SHARED = ("_jit", "_core", "_cpu")

_ROOT = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))


def _stamp(layer: str) -> str:
    digest = hashlib.sha256()
    for folder, folders, names in os.walk(os.path.join(_ROOT, layer)):
        folders[:] = sorted(name for name in folders if name != "__pycache__")
        for name in sorted(name for name in names if name.endswith(".py")):
            try:
                with open(os.path.join(folder, name), "rb") as file:
                    digest.update(b"%b\0%b\0" % (os.fsencode(name), file.read()))
            except OSError:  # in the middle of an upgrade
                continue
    return digest.hexdigest()


_AT_IMPORT = {layer: _stamp(layer) for layer in (os.listdir(_ROOT) if os.path.isdir(_ROOT) else ())}


def _key(module: str, stamp_of: Callable[[str], str | None]) -> str:
    stamps = [stamp_of(layer) for layer in (*SHARED, *module.split(".")[1:2])]
    return hashlib.sha256(repr((stamps, CHECKED)).encode()).hexdigest()[:24]


def at_import(module: str) -> str:
    """What a module's kernels are cached under: the sources, and whether bounds are checked."""
    return _key(module, _AT_IMPORT.get)


def unchanged(module: str) -> bool:
    """Whether the sources are as they were at import. A mix of old and new must not be cached."""
    return at_import(module) == _key(module, _stamp)

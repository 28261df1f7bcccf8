"""Which version of the sources a compiled kernel was made from.

A kernel may take functions and constants from its own layer and from `SHARED`, so every file of
those is watched. They are stamped at import: after an upgrade under a live process, the files
are new but the code in memory is not.
"""

import hashlib
import os

SHARED = ("_jit", "_core", "_cpu")

_ROOT = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))


def _stamp(layer: str) -> str:
    files = []
    for folder, folders, names in os.walk(os.path.join(_ROOT, layer)):
        folders[:] = [name for name in folders if name != "__pycache__"]
        for name in names:
            if name.endswith(".py"):
                try:
                    status = os.stat(os.path.join(folder, name))
                except OSError:  # in the middle of an upgrade
                    continue
                files.append((name, status.st_size, status.st_mtime_ns))
    return hashlib.sha256(repr(sorted(files)).encode()).hexdigest()


_AT_IMPORT = {layer: _stamp(layer) for layer in (os.listdir(_ROOT) if os.path.isdir(_ROOT) else ())}


def _layers(module: str) -> tuple[str, ...]:
    return (*SHARED, *module.split(".")[1:2])


def at_import(module: str) -> tuple[str | None, ...]:
    return tuple(map(_AT_IMPORT.get, _layers(module)))


def unchanged(module: str) -> bool:
    """Whether the sources are as they were at import. A mix of old and new must not be cached."""
    return at_import(module) == tuple(map(_stamp, _layers(module)))

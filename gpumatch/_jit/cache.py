"""A compile cache that watches every file compiled into a kernel, where Numba's watches one."""

import contextlib
from typing import Any

import numba
from numba.core.caching import FunctionCache

from . import stamps

_key_of = FunctionCache._index_key  # without this to extend, there must be no cache


class _KeyedFile:
    """Stores each piece of code with its key, and loads it only for that key.

    Numba writes its index first. If writing the code then fails, the index names older code.
    """

    def __init__(self, file: Any) -> None:
        self._file, self.flush = file, file.flush

    def save(self, key: Any, code: Any) -> None:
        try:
            self._file.save(key, (key, code))
        except Exception:  # An older index may name a class that is gone, and so be unreadable.
            self.flush()
            self._file.save(key, (key, code))

    def load(self, key: Any) -> Any:
        stored = self._file.load(key)
        return stored[1] if stored and len(stored) == 2 and stored[0] == key else None


class Cache(FunctionCache):
    """Numba's cache, in which a damaged file or a full disk costs time and never the answer."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._module = function.__module__
        # In place of Numba's stamp, which in some versions is the time of the file.
        self._cache_file._source_stamp = stamps.at_import(self._module)
        self._cache_file: Any = _KeyedFile(self._cache_file)

    def _index_key(self, *given: Any) -> Any:
        return _key_of(self, *given), stamps.at_import(self._module), numba.__version__

    def load_overload(self, signature: Any, context: Any, *more: Any) -> Any:
        # Numba would first load all that it needs to compile, which takes most of a second.
        with contextlib.suppress(Exception):
            from numba.core.runtime import rtsys

            rtsys.initialize(context)
            return self._load_overload(signature, context) if self._enabled else None
        with contextlib.suppress(Exception):
            return super().load_overload(signature, context, *more)
        return None

    def save_overload(self, *given: Any) -> None:
        with contextlib.suppress(Exception):
            if stamps.unchanged(self._module):
                super().save_overload(*given)

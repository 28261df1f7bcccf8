"""What the items of a distance matrix keep on a GPU between pairs: their arrays and trees."""

import os
import threading
from collections import OrderedDict
from typing import Any

from .._core.arrays import moved, on_device
from .._core.layout import Array
from .._gpu import runtime

_SHARE = 0.25  # of a device's memory; the rest is for the solve

_lock = threading.RLock()  # an item may be collected, and so forgotten, at any point
_held: OrderedDict[tuple[Any, ...], tuple[Any, int]] = OrderedDict()  # the last used comes last


def _renew_lock() -> None:
    """A forked process must not wait for a lock that a thread of its parent held."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


def find(owner: object) -> Any:
    """What is kept for an owner on the present device and stream, or None.

    On another stream it might not be complete yet.
    """
    with _lock:
        if entry := _held.pop(key := (owner, *runtime.current_queue()), None):
            _held[key] = entry
    return entry and entry[0]


def keep(owner: object, value: Any) -> None:
    """Keep a value, and evict those least recently used until all fit the device's share."""
    sizes: dict[int, int] = {}

    def weigh(array: Array) -> Array:
        sizes[id(array)] = array.nbytes * on_device(array)
        return array

    moved(value, weigh)
    key, room = (owner, *runtime.current_queue()), _SHARE * runtime.device_memory()
    with _lock:
        _held[key] = value, sum(sizes.values())
        for other, (_, size) in reversed(_held.copy().items()):
            if other[1] == key[1] and (room := room - size) < 0:
                _held.pop(other, None)


def forget(owner: object | None = None) -> None:
    """Let go of what is kept for one owner, or for all."""
    with _lock:
        for key in list(_held):
            if owner is None or key[0] is owner:
                _held.pop(key, None)

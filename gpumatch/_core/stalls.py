"""Ends a loop that a faulty GPU would keep going for ever.

An error lets `backend="auto"` finish on the CPU. A hang would reach neither that nor the proof.
"""

from .layout import Array


def stalled(what: str) -> RuntimeError:
    return RuntimeError(f"{what} makes no progress: a fault in gpumatch or in the GPU")


class StallWatch:
    """For a loop in which no state can come twice."""

    def __init__(self, what: str) -> None:
        self._what, self._seen = what, set[int]()

    def note(self, *state: Array) -> None:
        """Raise if the loop has been in this state before. The arrays are on the host."""
        if (key := hash(tuple(array.tobytes() for array in state))) in self._seen:
            raise stalled(self._what)
        self._seen.add(key)

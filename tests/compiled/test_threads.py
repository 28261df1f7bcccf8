"""Atomic operations and teams, with more threads than there are likely to be cores."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numba import njit

from gpumatch._core.threads.run import Run
from gpumatch._cpu.team import claim, finish, post, together
from gpumatch._jit import atomics


@pytest.mark.parametrize("kind", [np.int32, np.int64])
def test_each_operation_returns_what_was_there(kind):
    @njit
    def apply(x):
        updates = atomics.fetch_add(x, 0, -7), atomics.fetch_and(x, 1, 6), atomics.exchange(x, 2, 9)
        return updates, atomics.replace(x, 3, 4, 0), atomics.replace(x, 4, 4, 0), atomics.peek(x, 2)

    x = np.array([5, 3, 1, 4, 8], kind)
    assert apply(x) == ((5, 3, 1), True, False, 9)
    assert x.tolist() == [-2, 2, 9, 0, 8]


def test_racing_threads_lose_no_update_and_share_no_prize():
    @njit(nogil=True)
    def race(count, owners, bits, thread):
        won = taken = 0
        for k in range(len(owners)):
            atomics.fetch_add(count, 0, 1)
            won += atomics.replace(owners, k, 0, thread)
            taken += atomics.fetch_and(bits, k >> 5, ~(1 << (k & 31))) >> (k & 31) & 1
        return won, taken

    size = 1 << 21
    count, owners, bits = np.zeros(1, int), np.zeros(size, int), np.full(size >> 5, 2**32 - 1)
    race(count, owners[:0], bits, 0)  # which compiles
    with ThreadPoolExecutor(4) as pool:
        prizes = np.array(list(pool.map(lambda k: race(count, owners, bits, k), range(1, 5))))
    assert count[0] == 4 * size
    assert prizes.sum(axis=0).tolist() == [size, size]
    assert np.bincount(owners, minlength=5)[1:].tolist() == prizes[:, 0].tolist()


@njit(nogil=True)
def rounds(team, sizes, now, done, seen):
    while True:
        chunk = claim(team)
        if chunk < 0:
            return
        atomics.fetch_add(done[now[0]], chunk, 1)
        if finish(team):
            seen[now[0]] = done[now[0]].sum()
            now[0] += 1
            post(team, sizes[now[0]])


@pytest.mark.parametrize("members", [1, 2, 5])
def test_a_team_does_each_chunk_once_and_before_the_next_round(members):
    sizes = np.r_[1, np.random.default_rng(members).integers(1, 40, 20_000), 0]
    now, done, seen = np.zeros(1, int), np.zeros((len(sizes), 40), int), np.zeros_like(sizes)
    with contextlib.closing(Run(members)) as run:
        together(run, members, lambda team, _: rounds(team, sizes, now, done, seen))
    assert np.array_equal(done, np.arange(40) < sizes[:, None])
    assert np.array_equal(seen, sizes)


def test_a_member_that_comes_late_holds_up_no_other():
    sizes, turns = np.array([1, 9, 9, 0]), []
    now, done, seen = np.zeros(1, int), np.zeros((4, 9), int), np.zeros(4, int)

    class InTurn:
        def at_once(self, work, members):
            for member in range(members):
                work(member)
                turns.append(done.sum())

    together(InTurn(), 3, lambda team, _: rounds(team, sizes, now, done, seen))
    assert turns == [19, 19, 19]

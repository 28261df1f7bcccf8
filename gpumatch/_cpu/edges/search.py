"""The breadth-first search along alternating paths, for any way of storing the edges.

It is push-relabel's global relabel. Given weights, it is also the paper's Hungarian search, by
delta-stepping with delta = 1: it exhausts a bucket along the light edges, of weight 0, then crosses
the heavy ones to the next bucket. A point's label is the step that reaches it, which does not
depend on how threads share a step.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._core.layout import FAR, FREE, Array, Labels, Matching
from ..._core.threads.run import Run
from ..._jit import atomics
from ..._jit.compiler import Method, inline, kernel
from ..team import claim, finish, post, together
from ..trees.subsets import SUBTREE

# These index `Search.state`. A step expands queue[FIRST:STOP], in one round or several.
FIRST, STOP, ROUND, CHUNKS, STEP, _CROSSING, _BUCKET, _BUCKET_START, _WANTED, _LAST_STEP = range(10)
# All threads write these, so they have their own cache line.
TAIL, _LATER, FREE_FOUND = range(16, 19)

BATCH = SUBTREE  # A thread labels the points that it has found once it has this many.


class Search(NamedTuple):
    matching: Matching  # Its first side is the one that the search starts from.
    labels: Labels
    # This holds the unseen points of the second side, in a form that suits the edges.
    unseen: Array
    queue: Array
    state: Array
    found: Array  # Each thread has a row for the points that it has found.
    # Only a Hungarian search has these.
    weight: Array  # This is the weight of each pair, by its point of the second side.
    later: Array  # These points lie beyond a pair of weight 1, and wait for the next bucket.
    crossings: Array  # This is the step at which the search entered each bucket.


def plan(edges: Any, search: Search) -> int:
    """How many chunks the next round of this step has, or 0 if the step is over."""
    raise NotImplementedError


def expand(edges: Any, search: Search, chunk: int, member: int) -> None:
    """Find a chunk's unseen neighbours, each once, and `label_found` them."""
    raise NotImplementedError


def follow(matching: Any, search: Search, member: int, count: int) -> None:
    """Label the points that a thread has found and go on to their mates, for any kind of mates."""
    raise NotImplementedError


def in_one_chunk(edges: Any, search: Search) -> int:
    """A `plan` of one chunk a step, for edges that only one thread can search."""
    return 0 if search.state[ROUND] else 1


plan_in, expand_in, follow_in = Method(plan), Method(expand), Method(follow)


def new_search(
    matching: Matching, labels: Labels, unseen: Array, members: int, weight: Array | None = None
) -> Search:
    size, weighted = len(matching.mate_a), weight is not None
    return Search(
        matching,
        labels,
        unseen,
        np.empty(size, np.int32),
        np.zeros(FREE_FOUND + 1, np.int64),
        np.empty((members, BATCH), np.int32),
        weight if weighted else np.empty(0, np.int8),
        np.empty(size * weighted, np.int32),
        np.empty((2 * size + 4) * weighted, np.int64),
    )


def run_search(light: Any, heavy: Any, search: Search, wanted: int, run: Run) -> bool:
    """Search until a little after `wanted` free points are found. Returns whether to the end."""
    state = search.state
    state[_WANTED], state[_LAST_STEP] = wanted, FAR
    size = len(search.labels.source) + len(search.labels.target)
    run.spread(lambda first, stop: _clear(search.labels, first, stop), 64, size // 16)
    seeds = np.flatnonzero(search.matching.mate_a == FREE)
    search.queue[: len(seeds)], search.labels.source[seeds], state[TAIL] = seeds, 0, len(seeds)
    state[STEP], search.crossings[:1] = -1, -1
    together(run, len(search.found), lambda *team: _search(light, heavy, search, *team))
    return bool(state[STOP] == state[TAIL])


def _clear(labels: Labels, first: int, stop: int) -> None:
    for side in labels:
        side[len(side) * first // 64 : len(side) * stop // 64] = FAR


def crossings_made(search: Search) -> Array | None:
    """The steps at which a Hungarian search raised the duals, then one past its last step.

    Returns None if the search found no free point.
    """
    state = search.state
    if not state[FREE_FOUND]:
        return None
    return np.append(search.crossings[: state[_BUCKET] + 1], state[STEP] + 1)


@kernel
def _search(light: Any, heavy: Any, search: Search, team: Array, member: int) -> None:
    state = search.state
    while True:
        chunk = claim(team)
        if chunk < 0:
            return
        if state[ROUND]:
            expand(heavy if state[_CROSSING] else light, search, chunk, member)
        if finish(team):
            chunks = 0
            while not chunks and (state[ROUND] or _next_step(search)):
                chunks = plan(heavy if state[_CROSSING] else light, search)
                state[ROUND], state[CHUNKS] = state[ROUND] + 1 if chunks else 0, chunks
            post(team, chunks)


@inline
def _next_step(search: Search) -> bool:
    state, tail, step = search.state, search.state[TAIL], search.state[STEP] + 1
    weighted = len(search.weight) > 0
    if not weighted and state[FREE_FOUND] >= state[_WANTED]:
        # The search goes on a little, since pushes may need longer paths than the shortest.
        state[_LAST_STEP] = min(state[_LAST_STEP], step + step // 8 + 1)
    if step > state[_LAST_STEP]:
        return False
    if state[STOP] < tail:
        state[FIRST], state[_CROSSING] = state[STOP], 0
    elif weighted and not state[FREE_FOUND] and (state[_BUCKET_START] < tail or state[_LATER]):
        state[FIRST], state[_CROSSING], state[_BUCKET_START] = state[_BUCKET_START], 1, tail
        state[_BUCKET] += 1
        search.crossings[state[_BUCKET]] = step
        for k in range(state[_LATER]):
            search.queue[tail + k], search.labels.source[search.later[k]] = (
                search.later[k],
                step + 1,
            )
        state[TAIL], state[_LATER] = tail + state[_LATER], 0
    else:
        return False
    state[STOP], state[STEP] = tail, step
    return True


@inline
def label_found(search: Search, member: int, count: int) -> None:
    """Label the points of the second side that a thread has found, and go on to their mates."""
    follow(search.matching, search, member, count)


@follow_in.register(Matching)
def _(matching: Matching, search: Search, member: int, count: int) -> None:
    state, found, step, kept = search.state, search.found, search.state[STEP], 0
    for k in range(count):
        point = found[member, k]
        search.labels.target[point], mate = step, matching.mate_b[point]
        if mate == FREE:
            atomics.fetch_add(state, FREE_FOUND, 1)
        elif mate >= 0 and len(search.weight) and search.weight[point]:
            search.later[atomics.fetch_add(state, _LATER, 1)] = mate
        elif mate >= 0:
            search.labels.source[mate], found[member, kept] = step + 1, mate
            kept += 1
    if kept:
        tail = atomics.fetch_add(state, TAIL, kept)
        for k in range(kept):
            search.queue[tail + k] = found[member, k]


@inline
def note(search: Search, member: int, count: int, point: int) -> int:
    """Add a point to those that a thread has found. Returns how many still lack labels."""
    search.found[member, count] = point
    if count + 1 < BATCH:
        return count + 1
    label_found(search, member, BATCH)
    return 0

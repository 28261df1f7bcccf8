"""Checks the paper's invariants after each step, on the full graph of points."""

import numpy as np
from judges import matching_size
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import breadth_first_order

from gpumatch._core.arrays import moved, to_host
from gpumatch._core.layout import FAR
from gpumatch._engines.lahn_raghvendra.phases import match_weighted


def refereed(backend, case, seed):
    """Run the algorithm under a referee, and check its bounds. Returns the referee."""
    matching, weight = case.start(backend.xp, seed)
    referee = Referee(case, to_host(matching.mate_b).copy())

    def observe(step, duals):
        referee(step, moved(matching, to_host), to_host(weight), duals)

    match_weighted(backend, case.graph, matching, weight, observe)
    edge, heavy, counts = case.weights >= 0, case.weights == 1, backend.run.counts
    assert referee.size == edge[linear_sum_assignment(edge, maximize=True)].sum()
    w = heavy[linear_sum_assignment(heavy, maximize=True)].sum()  # no matching weighs more
    assert counts["phases"] <= 3 * np.sqrt(w)
    assert counts["augmenting_paths"] <= w * (1 + seed % 2)
    assert counts["affected_pieces"] <= w + 2 * w * (1 + np.log(max(w, 1)))
    return referee


class Referee:
    """It keeps the duals as the paper does, taking from the solver only each search's result."""

    def __init__(self, case, mate_b):
        self.weight, self.cells, self.mate_b = case.weights, case.cells, mate_b
        self.y_b, self.y_a = (np.zeros(size, int) for size in self.weight.shape)
        self.y_max = self.size = self.widest = 0
        self.paused = False

    def __call__(self, step, matching, pair_weight, duals):
        self.matching = mate_a, mate_b = matching
        b = np.flatnonzero(mate_b >= 0)
        a = mate_b[b]
        assert np.array_equal(mate_a[a], b)
        assert (mate_a >= 0).sum() == len(b)
        assert np.array_equal(pair_weight[b], self.weight[b, a])
        if step in ("dfs", "pause"):  # the procedure AUGMENT
            new = b[self.mate_b[b] != a]
            self.y_b[new] -= 2 * self.weight[new, mate_b[new]]
        elif step == "pieces":
            self.y_a[a] = self.weight[b, a]
        else:
            self.take_duals(duals, a, b)
        self.mate_b = mate_b.copy()

        # Feasibility: conditions (1) and (2).
        slack = self.weight + self.y_a - self.y_b[:, None]
        assert (slack[self.weight >= 0] >= 0).all()
        assert (self.weight[b, a] >= 0).all()
        assert np.array_equal(self.y_a[a] - self.y_b[b], self.weight[b, a])
        # I1.
        assert (self.y_b[mate_b < 0] == self.y_b.max()).all()
        assert (self.y_a[mate_a < 0] == 0).all()
        self.check_clusters()

        path_exists = self.has_admissible_path((slack == 0) & (self.weight >= 0))
        assert path_exists == (step == "hungarian") or step == "pause"
        if step == "pieces":
            aside = self.weight[b, a] == 1
            inside = np.delete(np.delete(self.weight == 0, b[aside], 0), a[aside], 1)
            assert len(b) == matching_size(inside) + aside.sum()
        elif step == "hungarian":  # I2: the free points' dual rises, and then a path is found
            assert self.y_b.max() >= self.y_max + (not self.paused)
            self.y_max = self.y_b.max()
        else:
            assert len(b) > self.size
        self.size, self.paused = len(b), step == "pause"

    def take_duals(self, duals, a, b):
        """A point that the search did not reach is no nearer than the free points that it did."""
        label_a, label_b = (
            duals.labels.source[: len(self.y_a)],
            duals.labels.target[: len(self.y_b)],
        )
        entries = duals.crossings[:-1]
        self.y_b = np.searchsorted(entries, label_b, "right") - 1
        self.y_a = np.searchsorted(entries, label_a, "left") - 1
        unreached = label_a[a] == FAR
        self.y_a[a[unreached]] = (self.y_b[b] + self.weight[b, a])[unreached]

    def check_clusters(self):
        for cells, y in zip(self.cells or (), (self.y_a, self.y_b), strict=False):
            low, high = (pick.reduceat(y, cells.start[:-1]) for pick in (np.minimum, np.maximum))
            assert (high - low).max() <= 2
            self.widest = max(self.widest, (high - low).max())

    def has_admissible_path(self, admissible):
        mate_a, mate_b = self.matching
        source, sink = len(mate_b), len(mate_b) + 1
        b, a = np.nonzero(admissible)
        free = np.flatnonzero(mate_b < 0)
        ends = (
            np.r_[b, np.full(len(free), source)],
            np.r_[np.where(mate_a < 0, sink, mate_a)[a], free],
        )
        graph = sparse.csr_array((np.ones(len(ends[0])), ends), (sink + 1, sink + 1))
        return sink in breadth_first_order(graph, source, return_predecessors=False)

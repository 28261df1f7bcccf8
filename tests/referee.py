"""Checks the paper's invariants after each step, on the full graph of points."""

import numpy as np
from judges import matching_size
from networks import cell_weights
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order


class Referee:
    def __init__(self, network, matching):
        self.network, self.matching = network, matching
        between_cells = cell_weights(network.from_b, len(network.a.piece))
        assert np.array_equal(between_cells.T, cell_weights(network.from_a, len(network.b.piece)))
        self.weight = between_cells[np.ix_(network.b.of_point, network.a.of_point)]
        self.y_max = self.size = self.widest = 0

    def __call__(self, step, duals):
        mate_a, mate_b = self.matching
        b = np.flatnonzero(mate_b >= 0)
        a = mate_b[b]
        assert np.array_equal(mate_a[a], b)
        assert (mate_a >= 0).sum() == len(b)

        # Feasibility: conditions (1) and (2).
        slack = self.weight + duals.a - duals.b[:, None]
        assert (slack[self.weight >= 0] >= 0).all()
        assert (self.weight[b, a] >= 0).all()
        assert np.array_equal(duals.a[a] - duals.b[b], self.weight[b, a])
        # I1.
        assert (duals.b[mate_b < 0] == duals.b.max()).all()
        assert (duals.a[mate_a < 0] == 0).all()
        self.check_clusters(duals)

        path_exists = self.has_admissible_path((slack == 0) & (self.weight >= 0))
        assert path_exists == (step == "hungarian")
        if step == "pieces":
            assert len(b) == matching_size(self.weight == 0)
        elif step == "hungarian":  # I2: the free points' dual rises, and then a path is found
            assert duals.b.max() >= self.y_max + 1
            self.y_max = duals.b.max()
        else:
            assert len(b) > self.size
        self.size = len(b)

    def check_clusters(self, duals):
        for cells, y in ((self.network.a, duals.a), (self.network.b, duals.b)):
            low, high = (pick.reduceat(y, cells.start[:-1]) for pick in (np.minimum, np.maximum))
            assert (high - low).max() <= 2
            assert (
                np.array_equal(low, duals.lowest)
                if y is duals.a
                else np.array_equal(high, duals.highest)
            )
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

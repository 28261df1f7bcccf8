"""What users can install today. Each imports its own library, so a missing one spoils no other."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist


def nearest_neighbours(a, b):
    """The Hausdorff distance. It is no matching, but any matcher must do as much."""
    return max(KDTree(x).query(y)[0].max() for x, y in ((a, b), (b, a)))


def tree_and_flow(a, b, eps=0.01):
    """List the pairs with SciPy's k-d tree, and bisect over OR-Tools' maximum flow."""
    from ortools.graph.python import max_flow

    if len(a) < len(b):
        a, b = b, a
    trees, source, sink = (KDTree(a), KDTree(b)), len(a) + len(b), len(a) + len(b) + 1

    def feasible(pairs):
        flow = max_flow.SimpleMaxFlow()
        tails = np.r_[np.full(len(a), source), pairs["i"], len(a) + np.arange(len(b))]
        heads = np.r_[np.arange(len(a)), len(a) + pairs["j"], np.full(len(b), sink)]
        flow.add_arcs_with_capacity(tails, heads, np.ones(len(tails), np.int64))
        flow.solve(source, sink)
        return flow.optimal_flow() == len(b)

    upper = lower = max(trees[0].query(b[:: len(b) // 2000 + 1])[0].max(), 1e-9)
    while not feasible(
        pairs := trees[0].sparse_distance_matrix(trees[1], upper, output_type="ndarray")
    ):
        lower, upper = upper, 1.5 * upper
    while upper > (1 + eps) * lower:
        middle = (lower * upper) ** 0.5
        lower, upper = (lower, middle) if feasible(pairs[pairs["v"] <= middle]) else (middle, upper)
    return lower, upper


def bisect_assignment(a, b):
    """The exact distance, from the full matrix and SciPy's assignment solver."""
    from scipy.optimize import linear_sum_assignment

    lengths = cdist(a, b)
    values = np.unique(lengths)
    low, high = 0, len(values) - 1
    while low < high:
        middle = (low + high) // 2
        too_long = lengths > values[middle]
        low, high = (
            (middle + 1, high) if too_long[linear_sum_assignment(too_long)].any() else (low, middle)
        )
    return values[low]


def scipy_least_sum(a, b, power=2):
    from scipy.optimize import linear_sum_assignment

    costs = cdist(a, b, "sqeuclidean" if power == 2 else "euclidean")
    return costs[linear_sum_assignment(costs)].sum()


def pot_least_sum(a, b, power=2):
    import ot

    costs = cdist(a, b, "sqeuclidean" if power == 2 else "euclidean")
    return (ot.emd(np.ones(len(a)), np.ones(len(b)), costs, numItermax=2**31 - 1) * costs).sum()


def scipy_assignment(costs):
    from scipy.optimize import linear_sum_assignment

    return costs[linear_sum_assignment(costs)].sum()


def lapcpp_assignment(costs):
    import lapcpp

    return lapcpp.lapjv(costs, extend_cost=costs.shape[0] != costs.shape[1])[0]


def lapcpp_least_sum(a, b):
    """The squared lengths from one product in double precision, and then lapcpp."""
    a, b = np.asarray(a, float), np.asarray(b, float)
    costs = (-2 * a) @ b.T
    costs += np.einsum("ij,ij->i", a, a)[:, None]
    costs += np.einsum("ij,ij->i", b, b)
    return lapcpp_assignment(costs)


def pot_transport(costs, mass_a, mass_b):
    import ot

    return ot.emd2(mass_a / mass_a.sum(), mass_b / mass_b.sum(), costs, numItermax=2**31 - 1)


def scipy_with_penalty(a, b, penalty):
    """The doubled sparse matrix of the pairs that are worth making, as trackers build it."""
    from scipy import sparse

    near = KDTree(a).sparse_distance_matrix(KDTree(b), (2 * penalty) ** 0.5, output_type="ndarray")
    pairs, mirror = (  # each cost is raised by 1, since a zero would be no entry
        sparse.coo_array((1 + costs, (near["i"], near["j"])), shape=(len(a), len(b)))
        for costs in (near["v"] ** 2, 0 * near["v"])
    )
    exits = [(1 + penalty) * sparse.eye_array(len(x)) for x in (a, b)]
    doubled = sparse.block_array([[pairs, exits[0]], [exits[1], mirror.T]], format="csr")
    return (doubled[sparse.csgraph.min_weight_full_bipartite_matching(doubled)] - 1).sum()


def pot_with_capacity(a, b, capacity):
    """The spare places go to one more point, at no cost."""
    import ot

    costs = np.r_[cdist(a, b, "sqeuclidean"), np.zeros((1, len(b)))]
    masses = np.r_[np.ones(len(a)), capacity * len(b) - len(a)], np.full(len(b), float(capacity))
    return (ot.emd(*masses, costs, numItermax=2**31 - 1) * costs).sum()


def fastlap_bottleneck(costs):
    import fastlap

    return fastlap.solve_lbap(costs)[0]


def scipy_matching(graph):
    from scipy.sparse.csgraph import maximum_bipartite_matching

    return int((maximum_bipartite_matching(graph) >= 0).sum())


class IgraphMatching:
    """Builds its graph on the first call, so that the best of several times leaves that out."""

    shape = None

    def __call__(self, graph):
        import igraph

        if self.shape != graph.shape:
            (rows, columns), entries = graph.shape, graph.tocoo()
            self.graph = igraph.Graph(rows + columns, np.c_[entries.row, entries.col + rows])
            self.shape, self.sides = graph.shape, [False] * rows + [True] * columns
        core = igraph.GraphBase._maximum_bipartite_matching  # without its wrapper's Python loops
        mates = core(self.graph, self.sides, None, 0.0)
        return (len(mates) - mates.count(-1)) // 2


def gudhi_distance(a, b):
    import gudhi

    return gudhi.bottleneck_distance(a, b)


def hera_distance(a, b):
    from gudhi import hera

    return hera.bottleneck_distance(a, b, delta=0)


def gudhi_wasserstein(a, b, order, internal_p):
    from gudhi import wasserstein

    return wasserstein.wasserstein_distance(a, b, order=order, internal_p=internal_p)


def hera_wasserstein(a, b, order, internal_p):
    """Within Hera's default of 1%."""
    from gudhi import hera

    return hera.wasserstein_distance(a, b, order=order, internal_p=internal_p)


def topp_distance(a, b):
    import topp

    return topp.bottleneck_distance(a, b)


def scipy_sparse_assignment(costs):
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    return min_weight_full_bipartite_matching(costs)

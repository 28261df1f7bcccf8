"""`maximum_bipartite_matching` beside SciPy and igraph, on a folder of Matrix Market files."""

import argparse
from pathlib import Path

import numpy as np
from scipy import io, sparse

import gpumatch

from . import peers
from .harness import Table, hardware, measure, summary, times


def ours(graph):
    return int((gpumatch.maximum_bipartite_matching(graph) >= 0).sum())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print(hardware())
    table, ratios = Table("matrix", "gpumatch", "SciPy", "igraph", "speed-up over the quicker"), []
    rng, warm_up = np.random.default_rng(options.seed), [(sparse.csr_array([[1, 1], [1, 0]]),)]
    for path in sorted(options.folder.glob("*.mtx*")):
        given = sparse.csr_array(io.mmread(path))
        shuffled = given[rng.permutation(given.shape[0])][:, rng.permutation(given.shape[1])]
        shuffled.sort_indices()  # or each row would keep its old, helpful order
        for label, graph in (("", given), (", shuffled", shuffled)):
            solvers = ours, peers.scipy_matching, peers.IgraphMatching()
            runs = [measure(solver, (graph,), warm_up, repeats=30, seconds=4) for solver in solvers]
            if len({run.value for run in runs if run.seconds}) > 1:
                raise SystemExit(f"the solvers disagree on {path}: {runs}")
            ratios.append(min((run.over(runs[0]) for run in runs[1:] if run.seconds), default=None))
            table.row(path.name.partition(".")[0] + label, *runs, times(ratios[-1]))
    table.row("geometric mean", "", "", "", summary(ratios))


if __name__ == "__main__":
    main()

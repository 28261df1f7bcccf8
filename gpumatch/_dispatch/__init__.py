"""Where work runs: the choice of back end, the check of a GPU's answer, executors."""

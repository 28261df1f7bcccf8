"""`wasserstein_distance` for PyTorch. This folder is imported only once a tensor has been given."""

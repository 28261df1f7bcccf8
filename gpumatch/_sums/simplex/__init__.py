"""The network simplex that finds least sums where points have amounts."""

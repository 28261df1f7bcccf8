"""What every layer shares: distance, data layouts, compilation and threads."""

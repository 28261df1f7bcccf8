"""What every layer shares: distance, data layouts, the back ends' interface, and threads."""

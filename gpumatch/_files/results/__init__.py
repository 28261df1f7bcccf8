"""Writing files safely, and the container of a saved result."""

"""The stages as they run on an NVIDIA GPU. Only `runtime` may be imported without CuPy."""

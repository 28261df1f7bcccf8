"""Checks, times and profiles the GPU back end on a real card. See docs/gpu.md."""

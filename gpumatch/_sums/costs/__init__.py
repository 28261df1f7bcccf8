"""The sources of costs. `source.py` is the interface, and most other files are one form of it."""

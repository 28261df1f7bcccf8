"""The solvers of least sums, which run on the CPU.

They are an auction, a network simplex and the Hungarian method. `choose.py` picks among them, and
the folder `costs` tells them what each pair costs.
"""

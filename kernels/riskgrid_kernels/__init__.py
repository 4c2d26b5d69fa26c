"""Numba kernels: arrays in, arrays out. Internal to riskgrid.

A pricing kernel has the form `kernel(levels, *terms, out)`. `levels` is (factor, scenario),
each term has one entry a position, and `out` (position, scenario) receives the value of one
unit. Scenario is the innermost axis, so that its loops compile to vector instructions.
"""

"""Scenarios: cubes of shocks, and the subsets of factors that they move."""

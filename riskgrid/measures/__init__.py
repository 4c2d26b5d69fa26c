"""Measures: each is a set of scenarios, then an aggregation of their P&L."""

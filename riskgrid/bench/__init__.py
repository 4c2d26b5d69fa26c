"""Scaling on a cluster, measured on the synthetic bank."""

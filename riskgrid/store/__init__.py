"""Runs on disk: finished ones in Zarr, and the shards that make them resumable."""

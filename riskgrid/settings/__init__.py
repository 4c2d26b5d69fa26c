"""The keys of a job file, and the files that they name."""

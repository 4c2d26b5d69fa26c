"""A run: it reads the job's files, and asks each approach what it needs."""

"""A package for each approach, and what several of them share."""

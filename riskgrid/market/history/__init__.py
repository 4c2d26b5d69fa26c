"""The history of every risk factor: reading it, and finding its faults."""

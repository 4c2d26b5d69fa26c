"""A run as people read it: a page, a workbook, and tables."""

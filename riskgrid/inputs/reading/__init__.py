"""From files as people save them to cells, and from cells to numbers, dates and words."""

"""The history as the market quotes it, turned into the factors that scenarios move."""

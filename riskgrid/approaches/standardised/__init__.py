"""The standardised approach (MAR20 to MAR23)."""

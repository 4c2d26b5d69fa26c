"""The internal models approach (MAR30 to MAR33)."""

"""The internal models approach (MAR33)."""

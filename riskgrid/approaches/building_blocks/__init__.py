"""The 1996 Amendment, and the simplified standardised approach (MAR40)."""

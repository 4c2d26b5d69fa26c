"""A run under the 1996 Amendment, or the simplified standardised approach."""

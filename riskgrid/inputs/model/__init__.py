"""The further tables of the internal models approach."""

"""From P&L to capital: pure functions, a package an approach."""

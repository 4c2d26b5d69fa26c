"""Scenarios in, P&L out: planning, netting, revaluation and reduction. Knows no regulation."""

"""Trades, products and pricers, with their reading and checks."""

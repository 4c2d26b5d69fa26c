"""Pricers: each turns a table of positions into the arrays that its kernel takes."""

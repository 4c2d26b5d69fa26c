"""The standardised approach (MAR20-23), from a table of sensitivities.

Every table here has a `desk` column, in which null stands for the bank.
"""

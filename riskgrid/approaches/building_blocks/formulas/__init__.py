"""The building blocks of the 1996 Amendment and of MAR40, on tables of `rules.legs`."""

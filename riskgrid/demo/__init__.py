"""A seeded synthetic bank. No name, price or trade in it is real."""

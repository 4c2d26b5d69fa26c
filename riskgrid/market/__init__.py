"""Risk factors, their history, curves and surfaces, with their reading and checks."""

"""Risk factors, and the curves and exchange rates that they make up."""

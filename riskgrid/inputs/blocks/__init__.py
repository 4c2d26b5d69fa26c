"""The inputs of the building blocks and of the banking book."""

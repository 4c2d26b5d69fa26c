"""Interest rate risk and credit risk of the banking book."""

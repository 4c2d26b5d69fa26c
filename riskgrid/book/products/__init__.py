"""One module a product: its columns, the market data it reads, and its positions."""

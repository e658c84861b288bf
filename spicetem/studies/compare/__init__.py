"""Which converter to build: each is tuned to the same NMSE, and their costs are compared."""

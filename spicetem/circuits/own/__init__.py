"""A user's whole encoder, from one subcircuit, known by its pins alone."""

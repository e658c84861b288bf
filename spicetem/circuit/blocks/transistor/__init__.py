"""Part of the circuit."""

"""The paper's experiments, run on the ideal model and on the circuit."""

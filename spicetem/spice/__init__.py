"""SPICE itself: the netlist model, users' model files, and ngspice in a worker process."""

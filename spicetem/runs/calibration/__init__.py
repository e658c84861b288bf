"""Fitting a calibration, from ngspice or from a bench, and keeping it in a file."""

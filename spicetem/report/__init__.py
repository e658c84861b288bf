"""Plots, the schematic and the HTML report."""

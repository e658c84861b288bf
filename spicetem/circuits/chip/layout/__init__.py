"""The chip as geometry on GF180MCU: drawn, checked with the PDK's decks, and extracted.

It is one more reader of the netlist model. Only the command line imports it.
"""

"""Driving a deck, reading its firings, judging the circuit and characterising a block."""

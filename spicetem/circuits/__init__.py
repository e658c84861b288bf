"""Blocks, their scaling to volts and seconds, and the encoders wired from them."""

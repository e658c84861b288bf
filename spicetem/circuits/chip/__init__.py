"""The encoder as an integrated circuit of nanoamperes, in nothing but a PDK's devices.

It is no `Level`: its blocks pass currents, so they cannot stand beside the others'. The bench's
noise and probes reach inside by hierarchical names, so that the subcircuit stays pure.
"""

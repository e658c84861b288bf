"""The processes that a chip can be built in.

Each PDK is one module, such as `sky130.py`, which fills in a `process.Process`. One from outside
the package does the same, and passes it to `processes.register`.
"""

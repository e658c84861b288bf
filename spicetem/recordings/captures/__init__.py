"""Bench captures: from a file to the edges of a line, or to stamps. It knows no encoder."""

from .lines import Line, Trace
from .probe import Probe, Record, Stamps
from .reading import read_capture

__all__ = ["Line", "Probe", "Record", "Stamps", "Trace", "read_capture"]

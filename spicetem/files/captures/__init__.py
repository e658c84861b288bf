"""Bench captures: from a file to the edges of a line, or to stamps. It knows no encoder."""

from .lines import CapturedLine, Channel
from .probe import Probe, Record, Stamps
from .reading import read_capture

__all__ = ["CapturedLine", "Channel", "Probe", "Record", "Stamps", "read_capture"]

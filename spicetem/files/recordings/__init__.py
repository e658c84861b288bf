"""Users' files: recordings, which become band-limited signals, and tables of events."""

from .conditioning import condition
from .event_tables import read_events, write_events
from .reading import load, read_recording
from .recording import Recording

__all__ = ["Recording", "condition", "load", "read_events", "read_recording", "write_events"]

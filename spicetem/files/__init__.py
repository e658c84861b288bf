"""Users' files: recordings, captures and tables of events."""

"""Users' model files: read as data, and copied beside the deck."""

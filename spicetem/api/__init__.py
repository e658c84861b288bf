"""The public names: the one place that joins results to their pages and files."""

"""The validated description of a run, and the shipped presets."""

from .design import Design, presets

__all__ = ["Design", "presets"]

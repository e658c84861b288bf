"""Sweeps, corners, Monte Carlo, budgets, sizing and tuning, all on one runner."""

from ..runs.cache import Cache
from .budgeting import budget
from .dynamic_range import levels
from .runner import Runner
from .searches import size, tune
from .study import StudyTable
from .sweeps import corners, sweep
from .tolerancing import montecarlo

__all__ = [
    "Cache",
    "Runner",
    "StudyTable",
    "budget",
    "corners",
    "levels",
    "montecarlo",
    "size",
    "sweep",
    "tune",
]

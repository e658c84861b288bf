"""Sweeps, corners, Monte Carlo, budgets, sizing and tuning, all on one runner."""

from ..runs.transients.cache import Cache
from .budgeting import budget
from .dynamic_range import levels
from .searches import size, tune
from .study import StudyTable
from .sweeps import corners, sweep
from .tolerancing import montecarlo
from .workers.runner import Runner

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

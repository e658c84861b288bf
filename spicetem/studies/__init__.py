"""Sweeps, corners, Monte Carlo, budgets, sizing and tuning, all on one runner."""

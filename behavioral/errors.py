"""The errors that the mathematics can raise. Each message names the cause and the fix."""


class TemError(Exception):
    """Base of every error that `behavioral` and `spicetem` raise on purpose."""


class ParameterError(TemError, ValueError):
    """A value lies outside the range in which the method is defined."""


class LimitError(TemError):
    """The work asked for exceeds an adjustable limit."""


class PileUpError(TemError):
    """IntegratorStates converge on one instant, so the encoder never gets past it."""

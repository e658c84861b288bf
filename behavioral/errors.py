"""The errors that the mathematics can raise. Each message names the cause and the fix."""


class TemError(Exception):
    """The base of every error that `behavioral` and `spicetem` raise on purpose.

    Example:
        >>> import behavioral as tem
        >>> try:
        ...     tem.Conventional(bias=-1, threshold=0.01)
        ... except tem.TemError as error:
        ...     print(error)
        bias must be above 0, not -1
    """


class ParameterError(TemError, ValueError):
    """A value lies outside the range in which the method is defined.

    Example:
        >>> import behavioral as tem
        >>> tem.Vbt(alpha=2, beta=5600)
        Traceback (most recent call last):
        behavioral.errors.ParameterError: alpha must lie between 0 and 1, not 2
    """


class LimitError(TemError):
    """The work that was asked for exceeds an adjustable limit.

    Example:
        >>> import behavioral as tem
        >>> tem.encode(tem.signals.chirp(), tem.Conventional(2, 0.001), max_firings=10)
        Traceback (most recent call last):
        behavioral.errors.LimitError: the encoder would fire ... and the limit is 10. ...
    """


class PileUpError(TemError):
    """Firings converge on one instant, so the encoder never gets past it.

    Example:
        An unshifted encoder piles up where its input crosses zero.

        >>> import behavioral as tem
        >>> tem.encode(tem.signals.tone(10, 50, 0.2, start=0.01), tem.Vbt(alpha=0.5, beta=5600))
        Traceback (most recent call last):
        behavioral.errors.PileUpError: ...
    """

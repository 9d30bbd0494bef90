"""The exceptions that mmlp raises on purpose."""


class MMLPError(Exception):
    """The base class of every error that mmlp raises on purpose.

    The message is written for the user, so a program can show it without a traceback.

    See Also
    --------
    InputError, LimitError, InfeasibleError
    """


class InputError(MMLPError, ValueError):
    """An argument or a file breaks a rule. The message gives the rule and the value.

    Examples
    --------
    >>> import mmlp
    >>> mmlp.Discrete([1, 2], probs=[0.5, 0.6])
    Traceback (most recent call last):
        ...
    mmlp.InputError: probs must sum to 1, got 1.1
    """


class LimitError(InputError):
    """The input is well formed, but larger than a limit that the message states.

    Examples
    --------
    >>> import mmlp
    >>> mmlp.grid(1000)
    Traceback (most recent call last):
        ...
    mmlp.LimitError: size is limited to 707, got 1,000
    """


class InfeasibleError(MMLPError):
    """The capacities do not let k paths run from the source to the sink.

    Parameters
    ----------
    message : str
        The text for the user.
    max_paths, edges : optional
        The attributes below.

    Attributes
    ----------
    max_paths : int
        The largest number of paths that do fit.
    edges : tuple of int
        The indices of the edges in a minimum cut, whose capacities add up to ``max_paths``. It is
        empty when no route leads from the source to the sink. With ``AnyOf`` or ``disjoint``, the
        cut may also hold nodes, which only the message names, and both directions of a link.

    Examples
    --------
    >>> import mmlp
    >>> try:
    ...     mmlp.solve(mmlp.counterexample(), k=3)
    ... except mmlp.InfeasibleError as error:
    ...     print(error.max_paths, error.edges)
    2 (0, 4)
    """

    def __init__(self, message: str, max_paths: int = 0, edges: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.max_paths = max_paths
        self.edges = edges

"""A helpful error for a misspelt keyword, without ``**kwargs`` in the function's signature."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from mmlp._model.validation import one_of

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


def checks_keywords(
    what: str, *, ignore_none: bool = False
) -> Callable[[Callable[_Parameters, _Result]], Callable[_Parameters, _Result]]:
    """Return a decorator that turns an unknown keyword into an InputError with a "did you mean".

    Type checkers, editors and ``inspect.signature`` still see the function's own parameters.

    Parameters
    ----------
    what : str
        What the message calls a keyword, such as ``"option"``.
    ignore_none : bool
        Whether an unknown keyword is dropped if its value is None, as it then counts as not given.

    Returns
    -------
    callable
        The decorator.
    """

    def decorate(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
        known = list(inspect.signature(function).parameters)

        @functools.wraps(function)
        def checked(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
            for name in list(kwargs):
                if ignore_none and name not in known and kwargs[name] is None:
                    del kwargs[name]
                else:
                    one_of(what, name, known)
            return function(*args, **kwargs)

        return checked

    return decorate

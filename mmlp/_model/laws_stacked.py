"""Many laws of one continuous family, evaluated in one numpy call.

A *stack* is an instance of the family whose parameters are arrays, with one entry per law. The
family's formulas broadcast, so ``stack.stop_loss(times)`` evaluates law i at ``times[i]``. The
methods ``mean`` and ``quantile`` return one float, and so do not work on a stack.

>>> import mmlp
>>> stack = stack_laws([mmlp.Uniform(0, 2), mmlp.Uniform(0, 4, shift=1)])
>>> quantiles_of(stack, 0.5).tolist()
[1.0, 3.0]
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from mmlp._model.arrays import Floats, Ints
from mmlp._model.laws_continuous import Continuous


def _new_stack(family: type[Continuous], parameters: dict[str, Any]) -> Continuous:
    """Build a stack without the family's constructor, whose checks would refuse arrays."""
    stack = object.__new__(family)
    vars(stack).update(parameters)
    return stack


def stack_laws(laws: Sequence[Any]) -> Continuous:
    """Return the stack of one or more laws, which must all be of the same family."""
    parameters = {}
    for field in dataclasses.fields(laws[0]):
        parameters[field.name] = np.array([getattr(law, field.name) for law in laws])
    return _new_stack(type(laws[0]), parameters)


def select_laws(stack: Continuous, members: Ints | slice) -> Continuous:
    """Return the stack of the laws at the positions ``members``, which may repeat."""
    parameters = {name: values[members] for name, values in vars(stack).items()}
    return _new_stack(type(stack), parameters)


def quantiles_of(stack: Continuous, level: float) -> Floats:
    """Return each law's quantile at one level."""
    return stack.shift + stack._quantile(np.float64(level))

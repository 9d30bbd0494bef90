"""Giving each policy of a spec its label and its id.

The id is a digest of the policy's code and of its text, ``name:parameter=value,...``. A value
stands in that text as it prints, if that tells it from all other values. Otherwise digests of its
content stand there, and its label has the start of one, as in ``weights=<ndarray #3fa2b07c>``.
"""

import inspect
from typing import Any, NamedTuple

import mmlp
from sweeps._planning.option_values import value_as_typed
from sweeps._planning.plugins.code import PluginCode
from sweeps._planning.plugins.printed_values import identifying_text
from sweeps._planning.runs import FIRST_REVISION, PolicyIdentity, make_id

_DIGITS_IN_LABEL = 8  # A thousand values share a label with a chance of about 1 in 10,000.
_MAX_QUOTED_LENGTH = 40  # A longer string would crowd a legend.
_TYPES_WITH_LITERALS = (str, list, tuple, dict, set)


class IdentifiedPolicy(NamedTuple):
    """A policy of a spec, with the names that it goes by.

    Attributes
    ----------
    spec : mmlp.PolicySpec
        The policy.
    identity : PolicyIdentity
        Its label, and its id at the first revision.
    typed : str
        The value of ``--policies`` that gives it, as far as text can give its parameters.
    printed_id : str
        The id that it would have if all its parameters were known by their printed text, as they
        are in folders from mmlp 0.2.0 and before.
    """

    spec: mmlp.PolicySpec
    identity: PolicyIdentity
    typed: str
    printed_id: str


class _ValueTexts(NamedTuple):
    """What stands for a parameter's value in a policy's id, its label and its typed form."""

    in_id: str
    in_label: str
    typed: str


def identify_policy(given: Any, plugins: PluginCode) -> IdentifiedPolicy:
    """Identify one item of ``Spec.policies``, and add the user's code that it needs to ``plugins``.

    Raises
    ------
    InputError
        If the policy is bad, or the content of a parameter cannot be read.
    """
    policy = mmlp.PolicySpec.parse(given)
    code_digest = "" if policy.factory is None else plugins.add(policy.name, policy.factory)
    texts = {name: _value_texts(policy, name, plugins) for name in policy.parameters}

    def spelt_with(field: str) -> str:
        values = {name: getattr(text, field) for name, text in texts.items()}
        return str(mmlp.PolicySpec(policy.name, values))

    if isinstance(given, str):
        label = typed = given.strip()
    else:
        label = spelt_with("in_label")
        typed = spelt_with("typed")
    return IdentifiedPolicy(
        spec=policy,
        identity=PolicyIdentity(label, make_id(spelt_with("in_id"), code_digest, FIRST_REVISION)),
        typed=typed,
        printed_id=make_id(str(policy), code_digest, FIRST_REVISION),
    )


def _value_texts(policy: mmlp.PolicySpec, name: str, plugins: PluginCode) -> _ValueTexts:
    value = policy.parameters[name]
    printed = identifying_text(value, getattr(policy.factory, "__module__", None))
    if printed is not None:
        typed = value_as_typed(value) if type(value) in _TYPES_WITH_LITERALS else printed
        return _ValueTexts(in_id=printed, in_label=printed, typed=typed)

    content, modules = plugins.add_parameter(f"parameter {name} of {policy.name}", value)
    in_id = f"<{content} {modules}>"
    kind = type(value).__name__
    if inspect.isroutine(value) or inspect.isclass(value):
        kind = getattr(value, "__name__", kind)
    label = f"<{kind.strip('<>')} #{content[:_DIGITS_IN_LABEL]}>"
    if type(value) is not str:
        return _ValueTexts(in_id=in_id, in_label=label, typed=label)
    if len(value) <= _MAX_QUOTED_LENGTH:
        label = repr(value)
    return _ValueTexts(in_id=in_id, in_label=label, typed=value_as_typed(value))

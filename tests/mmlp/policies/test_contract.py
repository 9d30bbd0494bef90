"""Every policy keeps the contract, and names are checked."""

import pytest

import mmlp
from examples.explore_first import ExploreFirst
from mmlp._policies.built_in import BUILT_IN
from mmlp.testing import PolicyContract


class TestOurPolicies(PolicyContract):
    @pytest.fixture(
        autouse=True,
        params=[*mmlp.POLICIES, "sdcb:oracle=approx", "clcb:oracle=approx", ExploreFirst],
    )
    def _each_policy(self, request):
        self.policy = request.param

    def test_prefers_an_edge_that_is_always_faster(self):
        if self.policy == "moving-average":  # The baseline never explores, so it fails this.
            with pytest.raises(AssertionError):
                super().test_prefers_an_edge_that_is_always_faster()
        else:
            super().test_prefers_an_edge_that_is_always_faster()


def test_the_names_for_type_checkers_are_those_of_the_table():
    """``POLICIES`` is made from ``BuiltInName``."""
    assert tuple(BUILT_IN) == mmlp.POLICIES


class AlwaysEdgeZero:
    """A policy that always plays edge 0, whether or not that is a path."""

    def __init__(self, network, k, seed):
        self.paths = ((0,),) * k

    def select(self):
        return self.paths

    def update(self, paths, times):
        pass


def test_the_contract_fails_a_bad_policy():
    contract = PolicyContract()
    contract.policy = AlwaysEdgeZero
    with pytest.raises(AssertionError):
        contract.test_prefers_an_edge_that_is_always_faster()
    with pytest.raises(mmlp.InputError, match="not at the sink"):
        contract.test_selects_k_simple_paths_that_fit()


def test_a_policy_never_sees_the_laws():
    class Spy(AlwaysEdgeZero):
        def __init__(self, network, k, seed):
            self.network = network

    seen = mmlp.make_policy(Spy, mmlp.grid(3), 1).network
    assert {edge.law for edge in seen.edges} == {None}
    assert (seen.max_time, seen.time_step) == (1, 0.2)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("sdbc", "did you mean 'sdcb'"),
        ("sdcb:scael=1", "did you mean 'scale'"),
        ("sdcb:scale=-1", "at least 0"),
        ("sdcb:scale=nan", "at least 0"),
        ("sdcb:scale", "name=value"),
        ("sdbc:scale=1", "did you mean 'sdcb'"),
        ("no_such_module:Policy", "cannot import"),
        ("examples.explore_first:ExplorFirst", "did you mean 'ExploreFirst'"),
        ("examples.explore_first:ExploreFirst:depth=3", "depth"),
        ("os:getcwd", "must be a class"),
    ],
)
def test_a_bad_name_or_parameter_is_explained(name, message):
    with pytest.raises(mmlp.InputError, match=message):
        mmlp.make_policy(name, mmlp.grid(2), 1)

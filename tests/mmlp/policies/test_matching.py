"""A link keeps its own times when the network changes, or is told of in a log."""

import pandas as pd
import pytest

import mmlp

pytestmark = pytest.mark.filterwarnings("error")


def log(**times):
    table = pd.DataFrame({"link": list(times), "rtt_ms": list(times.values())})
    return mmlp.read_network(table.assign(source="s", target="t"), "s", "t", max_time=100)


def unnamed(count):
    edges = [mmlp.Edge("s", "t")] * count + [mmlp.Edge("t", "s")]
    return mmlp.Network(edges, "s", "t", max_time=100)


def means(policy):
    return policy.edge_summary()["mean"].fillna(-1).tolist()


def test_links_are_matched_by_name_in_any_order():
    before = log(fibre=10, cable=20, radio=30)
    policy = mmlp.make_policy("adaptive", before, 1)
    policy.observe(log(radio=30, cable=20))
    assert means(policy) == [-1, 20, 30]
    assert means(policy.with_network(log(radio=1, laser=1, cable=1))) == [30, -1, 20]
    with pytest.raises(mmlp.InputError, match="named 'laser'"):
        policy.observe(log(laser=5))


def test_links_without_names_are_matched_by_order_only_while_their_number_stays():
    policy = mmlp.make_policy("adaptive", unnamed(3), 1)
    policy.observe({0: [10], 1: [20], 2: [30], 3: [40]})
    assert means(policy.with_network(unnamed(3))) == [10, 20, 30, 40]
    with pytest.warns(UserWarning, match="number 3 in one network and 2") as caught:
        assert means(policy.with_network(unnamed(2))) == [-1, -1, 40]
    assert caught[0].filename == __file__


def test_names_on_one_side_alone_are_set_aside():
    policy = mmlp.make_policy("adaptive", unnamed(1), 1)
    policy.observe(log(fibre=10))
    assert means(policy) == [10, -1]
    with pytest.warns(UserWarning, match="matched by their order"):
        mmlp.make_policy("adaptive", unnamed(2), 1).observe(log(fibre=10, cable=20))


def test_a_name_changes_no_fingerprint():
    networks = [mmlp.Network([mmlp.Edge("s", "t", name=name)], "s", "t") for name in (None, "x")]
    assert networks[0].fingerprint() == networks[1].fingerprint()

"""Every shape of a network gives the same links, and what is refused says why."""

import itertools
import json
import random

import pandas as pd
import pytest

import mmlp
from tests.mmlp.reading.samples import means
from tests.mmlp.reading.writers import WRITERS

NAMES = [list("abcde"), list("xyzuv"), list("12345"), ["Zürich", "東京", "eu-1", "10.0.0.1", "Max"]]


def random_links(seed):
    """Return a source, a sink and links, with a chain from one to the other among them."""
    rng = random.Random(seed)
    nodes = NAMES[seed % len(NAMES)][: rng.randint(3, 5)]
    density = rng.choice([0.2, 0.6, 1])
    chain = [*itertools.pairwise(nodes), (nodes[0], nodes[-1])]
    pairs = [p for p in itertools.permutations(nodes, 2) if p in chain or rng.random() < density]
    times = [rng.choice([rng.randint(1, 9), round(rng.uniform(1, 99), 2)]) for _ in pairs]
    return nodes[0], nodes[-1], dict(zip(pairs, times, strict=True))


def links_of(network):
    return {(edge.source, edge.target): edge.law.mean() for edge in network.edges if edge.capacity}


@pytest.mark.parametrize("name", WRITERS)
def test_every_shape_gives_the_same_links(read, name):
    for seed in range(4):
        source, sink, links = random_links(seed)
        content = WRITERS[name](links)
        if isinstance(content, pd.DataFrame):
            network = mmlp.read_network(content, source, sink)
        else:
            network = read(name, content, source, sink)
        assert links_of(network) == pytest.approx(links), seed


def test_a_count_that_fits_nothing_is_refused(read):
    with pytest.raises(mmlp.InputError, match="does not count the 2 links"):
        read("a.txt", "3 4\n0 1 9\n0 2 1.5\n", 0, 1)


def test_a_first_link_without_a_time_is_no_count(read):
    assert means(read("a.csv", "1,4,\n1,4,5\n4,2,6\n", 1, 4, timeout=9)) == [7, 6]


def test_counts_that_are_also_nodes(read):
    network = read("a.txt", "4 3\n1 2 5\n3 1 6\n4 3 7\n", 1, 2)
    assert links_of(network) == {("1", "2"): 5, ("3", "1"): 6, ("4", "3"): 7}


def test_a_commented_header_that_names_no_time_is_asked_about(read):
    with pytest.raises(mmlp.InputError, match="--time-column"):
        read("a.txt", "# from to km\na b 9\n", "a", "b")


def test_a_commented_header_still_gives_the_order_of_the_ends(read):
    assert links_of(read("a.txt", "# to from w\na b 9\n", "b", "a")) == {("b", "a"): 9}


@pytest.mark.parametrize("text", ["1 2 3\n2 3 4\n3 1 5\n", "s 1 9\n1 2 3\n2 t 4\n"])
def test_an_edge_list_whose_numbers_look_like_labels(read, text):
    rows = [line.split() for line in text.splitlines()]
    assert links_of(read("a.txt", text, 1, 2)) == {(u, v): float(time) for u, v, time in rows}


def test_a_key_may_hold_half_a_character(read):
    assert means(read("a.json", r'[{"u": "a", "v": "b", "rtt": 1, "\ud800": 2}]', "a", "b")) == [1]


def test_losses_in_a_list_count(read):
    records = [{"from": "a", "to": "b", "rtts": times} for times in ([10, None, "timeout"], [], 20)]
    assert means(read("a.json", json.dumps(records), "a", "b", timeout=90)) == [60]


def test_a_list_that_is_not_the_time_weighs_nothing(read):
    records = [
        {"from": "a", "to": "b", "avg": 1, "rtts": [1, 1, 1], "hops": [{"rtt": 7}, {"rtt": 8}]},
        {"from": "a", "to": "b", "avg": 3, "rtts": [3], "hops": []},
    ]
    assert means(read("a.json", json.dumps(records), "a", "b")) == [2]


def test_a_wrong_time_in_a_list_names_its_line(read):
    text = '{"from": "a", "to": "b", "rtt": [1, 2]}\n\n{"from": "a", "to": "b", "rtt": [3, "?"]}'
    with pytest.raises(mmlp.InputError, match="line 3"):
        read("a.jsonl", text, "a", "b")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", "day,a to b,b to c\nMon,1,2\nTue,3,4\n"),
        ("a.csv", "from,to,km\na,b,2\n"),
        ("a.csv", "from,to,rtt\na,b,2,3\n"),
        ("a.csv", ",a,b\na,0,1\nb,2,0\na,0,3\nb,4,0\n"),
        ("a.md", "| from | to | rtt |\n|--|--|--|\n| a | b | 1 |\nLater:\n" * 2),
        ("a.json", "[1, 2]"),
        ("a.json", '{"a": "b"}'),
        ("a.json", '{"am": {"a": {"b": 1}}, "pm": {"a": {"b": 2}}}'),
        ("a.yaml", "links:\n- a\n"),
    ],
)
def test_a_refusal_points_to_the_recipe(read, name, content):
    with pytest.raises(mmlp.InputError, match=r'DataFrame.*"Other shapes" in docs/networks\.md'):
        read(name, content, "a", "b")

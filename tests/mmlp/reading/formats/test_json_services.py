"""The answers of Prometheus and OSRM."""

import json

import pytest

import mmlp
from tests.mmlp.reading.samples import means
from tests.mmlp.reading.shapes.test_finding import links_of


def answer(*series):
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": series}})


def series(name, *values):
    labels = {"source": "a", "target": "b"} | ({"__name__": name} if name else {})
    samples = [[1760000000 + 15 * index, value] for index, value in enumerate(values)]
    return {"metric": labels, "values": samples}


def test_a_range_query_gives_its_metric_in_its_unit(read):
    text = answer(series("probe_success", "1", "1"), series("ping_rtt_seconds", "1", "NaN", "2"))
    network = read("a.json", text, "a", "b", timeout=9)
    assert (means(network), network.unit) == ([4], "s")


def test_the_result_of_a_function_has_no_name(read):
    assert means(read("a.json", answer(series(None, "1", "3")), "a", "b")) == [2]


@pytest.mark.parametrize("names", [["rtt_seconds_sum"], ["up"], ["rtt_seconds", "delay_seconds"]])
def test_a_doubtful_metric_is_asked_about(read, names):
    text = answer(*(series(name, "5") for name in names))
    with pytest.raises(mmlp.InputError, match=f"--time-column.*{names[0]}"):
        read("a.json", text, "a", "b")
    assert means(read("a.json", text, "a", "b", time_column=names[0])) == [5]


def test_a_failed_or_empty_query_says_so(read):
    with pytest.raises(mmlp.InputError, match="no series"):
        read("a.json", answer(), "a", "b")
    with pytest.raises(mmlp.InputError, match="parse error"):
        read("a.json", '{"status": "error", "errorType": "bad_data", "error": "parse error"}')


def test_osrm_gives_durations_and_not_distances(read):
    table = {"code": "Ok", "distances": [[0, 500], [600, 0]], "durations": [[0, 9.5], [None, 0]]}
    network = read("a.json", json.dumps(table), 0, 1)
    assert (links_of(network), network.unit) == ({("0", "1"): 9.5}, "s")


def test_osrm_s_destinations_are_known_by_location(read):
    places = [{"name": "", "location": [13.4, latitude]} for latitude in (52.1, 52.2, 52.3)]
    table = {"code": "Ok", "durations": [[1, 2], [0, 3]]}
    text = json.dumps(table | {"sources": places[:2], "destinations": places[1:]})
    assert links_of(read("a.json", text, 0, 2)) == {("0", "1"): 1, ("0", "2"): 2, ("1", "2"): 3}
    with pytest.raises(mmlp.InputError, match="not square"):
        read("a.json", json.dumps({"code": "Ok", "durations": [[1, 2]]}), 0, 1)

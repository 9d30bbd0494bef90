"""TNTP road networks and their flow files."""

import pytest

import mmlp
from tests.mmlp.reading.samples import TNTP, means


def test_tntp_paths_do_not_pass_through_zones(read):
    network = read("a.tntp", TNTP, 1, 3)
    assert [edge.capacity for edge in network.edges] == [5, 0, 2, 1]
    assert mmlp.solve(network, 1).expected_longest == 10
    assert mmlp.solve(mmlp.with_capacities(network, 2), 2).expected_longest == 10
    assert mmlp.solve(read("a.tntp", TNTP, 2, 3), 1).expected_longest == 1


def test_tntp_flows_give_congested_times(read, tmp_path):
    flow = tmp_path / "flow.tntp"
    flow.write_text("From To Volume Cost\n4 \t3 \t200 \t99\n1 2 0 0\n2 3 0 0\n1 4 5 0\n")
    assert means(read("a.tntp", TNTP, 1, 3, flow=flow)) == pytest.approx([0, 1, 0, 34])
    with pytest.raises(mmlp.InputError, match="this is a flow file"):
        mmlp.read_network(flow)
    with pytest.raises(mmlp.InputError, match="counts 4 links, but 3 follow"):
        read("a.tntp", TNTP.rsplit("\n", 2)[0], 1, 3)


def test_tntp_with_an_infinite_time_lanes_and_a_tagged_flow_file(read, tmp_path):
    assert read("a.tntp", TNTP.replace("1\t10\t", "1\tinf\t"), 1, 3).edges[3].capacity == 0
    lanes = TNTP.replace("toll type", "toll lanes").replace("Init ;", "capacity (per lane)")
    assert read("a.tntp", lanes.replace("0\t1;", "0\t54;"), 1, 3).edges[3].capacity == 3
    rows = "4 3 : 200 99 ;\n1 2 0 0 ;\n2 3 0 0 ;\n1 4 5 0 ;\n"
    flow = tmp_path / "flow"
    flow.write_text(f"<NUMBER OF ZONES> -1\n<END OF METADATA>\nTail Head Volume Cost ;\n{rows}")
    assert read("a.tntp", TNTP, 1, 3, flow=flow).edges[3].law.mean() == pytest.approx(34)

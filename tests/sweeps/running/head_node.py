"""A Ray cluster on loopback whose nodes come and go: python head_node.py JOBS_PORT.

It prints its address, and then obeys the lines "add" and "remove" on standard input.
"""

import sys

from ray._private import services
from ray.cluster_utils import Cluster

from tests.rehearsal.quiet_ray import start_without_usage_stats

if __name__ == "__main__":
    services.start_ray_process = start_without_usage_stats
    small = {"object_store_memory": 100_000_000}
    dashboard = {
        "include_dashboard": True,
        "dashboard_host": "127.0.0.1",
        "dashboard_port": int(sys.argv[1]),
        "dashboard_agent_listen_port": 0,  # Another test's Ray may hold the usual one.
    }
    cluster = Cluster(
        initialize_head=True,
        head_node_args={"num_cpus": 0, **dashboard, **small},
    )
    print(cluster.address, flush=True)
    nodes = []
    for line in sys.stdin:
        if line.strip() == "add":
            nodes.append(cluster.add_node(num_cpus=1, **small))
        else:
            cluster.remove_node(nodes.pop(0), allow_graceful=False)
        print("done", flush=True)
    cluster.shutdown()

"""The ``ray`` command, for starting a node that asks nothing of the outside world."""

import os
import sys

from ray._private import services
from ray.scripts.scripts import main

start_process = services.start_ray_process


def start_without_usage_stats(command, process_type, *arguments, **options):
    """One of the dashboard's other modules asks cloud metadata addresses."""
    if process_type == "dashboard":
        command = [word for word in command if not word.startswith("--modules-to-load")]
        command.append("--modules-to-load=JobHead,NodeHead")
    # This agent looks up its address for log lines alone. As on a laptop, it may take loopback.
    agent = "--runtime_env_agent_command="
    alone = f"{agent}/usr/bin/env RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0 "
    command = [word.replace(agent, alone) for word in command]
    return start_process(command, process_type, *arguments, **options)


if __name__ == "__main__":
    services.start_ray_process = start_without_usage_stats
    # Ray would find its own address by aiming at a public one. sshd has told us already.
    own_address = os.environ["SSH_CONNECTION"].split()[2]
    services.node_ip_address_from_perspective = lambda address=None: own_address
    sys.argv.append(f"--node-ip-address={own_address}")
    main()

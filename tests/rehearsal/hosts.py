"""Two hosts with a real sshd each, on a bridge with no route out.

The process that uses this must be in network, mount and PID namespaces of its own. So nothing here
is seen from outside, and everything ends with that process.
"""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import psutil

from tests.sweeps.support import is_running, wait_for

LAPTOP, HEAD, WORKER = "198.18.0.1", "198.18.0.2", "198.18.0.3"
SSHD = "/usr/sbin/sshd"
BOOT = """
set -e
hostname {name}
mount --bind {folder}/passwd /etc/passwd
mount --bind {folder}/hosts /etc/hosts
mount --bind {folder}/nsswitch.conf /etc/nsswitch.conf
mount --bind {folder}/tmp /tmp
mount -t tmpfs none /run
mount -t tmpfs none /dev/shm
mkdir /run/sshd
until ip link show {name}-in >/dev/null 2>&1; do sleep 0.05; done
ip link set lo up
ip address add {address}/24 dev {name}-in
ip link set {name}-in up
exec {sshd} -D -e -f {folder}/sshd_config
"""
SSHD_CONFIG = """
ListenAddress {address}
HostKey {folder}/host_key
PidFile none
UsePAM no
UseDNS no
StrictModes no
PasswordAuthentication no
PermitUserEnvironment yes
LogLevel ERROR
"""


def run(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, **options)


def make_key(file):
    run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", file)


def make_bridge():
    for line in (
        "link set lo up",
        "link add lab type bridge",
        f"address add {LAPTOP}/24 dev lab",
        "link set lab up",
    ):
        run("ip", *line.split())


def is_listening(address):
    with socket.socket() as probe:
        return probe.connect_ex((address, 22)) == 0


class Host:
    def __init__(self, folder, address, key, wheels):
        self.home, self.tmp, name = folder / "home", folder / "tmp", folder.name
        self._furnish(folder, key, wheels)
        make_key(folder / "host_key")
        (folder / "sshd_config").write_text(SSHD_CONFIG.format(address=address, folder=folder))
        (folder / "hosts").write_text(f"127.0.0.1 localhost\n{HEAD} head\n{WORKER} worker\n")
        (folder / "nsswitch.conf").write_text("passwd: files\nhosts: files\n")  # No name server.
        others = [
            line
            for line in Path("/etc/passwd").read_text().splitlines()
            if line.startswith(("sshd:", "nobody:"))
        ]
        (folder / "passwd").write_text("\n".join([f"lab::0:0::{self.home}:/bin/bash", *others, ""]))
        script = BOOT.format(name=name, folder=folder, address=address, sshd=SSHD)
        flags = ["--net", "--mount", "--uts", "--pid", "--fork", "--mount-proc", "--kill-child"]
        self._process = psutil.Popen(
            ["unshare", *flags, "sh", "-c", script], stdin=subprocess.DEVNULL
        )
        wait_for(self._process.children, 20)
        run(
            "ip",
            "link",
            "add",
            name,
            "type",
            "veth",
            "peer",
            "name",
            f"{name}-in",
            "netns",
            self._process.pid,
        )
        run("ip", "link", "set", name, "master", "lab", "up")
        wait_for(lambda: is_listening(address), 20)

    def _furnish(self, folder, key, wheels):
        """A home like any other, whose installers find the wheels and this Python."""
        (self.home / ".ssh").mkdir(parents=True)
        self.tmp.mkdir()
        shutil.copy(f"{key}.pub", self.home / ".ssh/authorized_keys")
        settings = {
            "PATH": f"{sys.base_prefix}/bin:{os.defpath}:/usr/sbin",
            "PIP_CONFIG_FILE": os.devnull,
            "PIP_NO_INDEX": 1,
            "PIP_FIND_LINKS": wheels,
            "UV_NO_CONFIG": 1,
            "UV_OFFLINE": 1,
            "UV_FIND_LINKS": wheels,
            "UV_CACHE_DIR": folder.parent / "uv",
            "RAY_USAGE_STATS_ENABLED": 0,
            "RAY_USAGE_STATS_REPORT_URL": "disabled",
        }
        (self.home / ".ssh/environment").write_text(
            "".join(f"{k}={v}\n" for k, v in settings.items())
        )
        (self.home / ".profile").write_text(f"PATH={settings['PATH']}\n. ~/.bashrc\n")
        (self.home / ".bashrc").touch()

    def raylets(self):
        """Return the main process of each Ray node that runs here."""
        processes = self._process.children(recursive=True)
        return [each for each in processes if is_running(each) and each.name() == "raylet"]

    def attempts_to_leave(self):
        """How often something here was aimed at an address that has no route."""
        names, counts = (
            line.split()
            for line in Path(f"/proc/{self._process.pid}/net/snmp").read_text().splitlines()[:2]
        )
        return int(counts[names.index("OutNoRoutes")])

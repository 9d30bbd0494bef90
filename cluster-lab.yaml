# A Ray cluster on machines of your own, over SSH.
# Follow docs/cluster.md. Before `ray up cluster-lab.yaml`, set the values marked EDIT.
cluster_name: mmlp-lab

provider:
  type: local
  head_ip: 192.0.2.1 # EDIT
  worker_ips: [192.0.2.2, 192.0.2.3] # EDIT

auth:
  ssh_user: me # EDIT
  ssh_private_key: ~/.ssh/mmlp # EDIT: a key for this cluster alone, as the head gets a copy.

file_mounts:
  ~/mmlp/mmlp: ./mmlp
  ~/mmlp/sweeps: ./sweeps
  ~/mmlp/pyproject.toml: ./pyproject.toml
  ~/mmlp/constraints.txt: ./constraints.txt
  ~/mmlp/README.md: ./README.md
rsync_exclude: ["**/__pycache__"]

# Every node gets the same Python, to the patch level, and the versions in constraints.txt.
setup_commands:
  - "! command -v cloud-init || cloud-init status --wait || true"
  # A new machine often holds apt's lock for its own updates.
  - >-
    test -x ~/mmlp/tools/bin/pip || python3 -m venv ~/mmlp/tools || {
    for attempt in $(seq 60); do sudo apt-get update -q && break; sleep 10; done;
    sudo apt-get -o DPkg::Lock::Timeout=600 install -qy python3-venv && python3 -m venv ~/mmlp/tools; }
  - ~/mmlp/tools/bin/pip install -q -c ~/mmlp/constraints.txt uv
  - test -d ~/mmlp/venv || ~/mmlp/tools/bin/uv venv -q --python 3.11.7 ~/mmlp/venv
  - >-
    ~/mmlp/tools/bin/uv pip install -q --python ~/mmlp/venv/bin/python -c ~/mmlp/constraints.txt
    --reinstall-package mmlp "$HOME/mmlp[cluster]"
  - >-
    grep -qs mmlp/venv/bin ~/.bashrc || { echo >> ~/.bashrc &&
    sed -i --follow-symlinks '1i export PATH=$HOME/mmlp/venv/bin:$PATH' ~/.bashrc; }
head_setup_commands: []
worker_setup_commands: []

# No `ray stop` here: on a shared machine it would end your other Ray processes too.
# restart.py ends only those that it started at an earlier `ray up`.
# Ray 2.61's second autoscaler never starts the workers of this provider, so the first is used.
# With gRPC's fork support, the head drops some of the drivers that come by ray://.
head_start_ray_commands:
  - >-
    ulimit -n 65536; RAY_enable_autoscaler_v2=0 GRPC_ENABLE_FORK_SUPPORT=0
    python -P ~/mmlp/sweeps/_running/connection/restart.py ray start --head --port=6379
    --dashboard-host=127.0.0.1 --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - >-
    ulimit -n 65536; python -P ~/mmlp/sweeps/_running/connection/restart.py
    ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats

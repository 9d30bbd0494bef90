# A Ray cluster on AWS: one on-demand head, and spot workers that scale from zero.
# Follow docs/cluster.md. Before `ray up cluster.yaml`, set the three values marked EDIT.
cluster_name: mmlp
max_workers: 20
upscaling_speed: 100.0 # Start all the nodes that a sweep asks for at once.
idle_timeout_minutes: 2

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false # Terminate idle nodes; stopped ones keep their disks.

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0} # Its cores are for the driver.
    node_config:
      InstanceType: m6a.xlarge
      ImageId: &image ami-00000000000000000 # EDIT: Ubuntu 24.04 for amd64 in your region.
      IamInstanceProfile: {Name: mmlp-head} # EDIT: the bucket in docs/iam-head.json.
      # EDIT: a group that admits only itself, and SSH from your address. A group that Ray makes
      # is always open to the world on port 22, whatever rules are listed for it.
      SecurityGroupIds: &groups [sg-00000000000000000]
      MetadataOptions: &metadata {HttpTokens: required}
      BlockDeviceMappings: &disk
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 40, VolumeType: gp3, Encrypted: true, DeleteOnTermination: true}
  spot:
    min_workers: 0
    max_workers: 20
    # A new account may run 5 spot vCPUs, which is one of these. With a higher quota, more start.
    resources: {CPU: 4}
    node_config:
      InstanceType: c6a.xlarge
      ImageId: *image
      InstanceMarketOptions: {MarketType: spot}
      IamInstanceProfile: {Name: mmlp-worker} # A role with no rights: only the driver writes.
      SecurityGroupIds: *groups
      MetadataOptions: *metadata
      BlockDeviceMappings: *disk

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

# Ray's first autoscaler is the one that was rehearsed.
# With gRPC's fork support, the head drops some of the drivers that come by ray://.
head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; RAY_enable_autoscaler_v2=0 GRPC_ENABLE_FORK_SUPPORT=0
    python -P ~/mmlp/sweeps/_running/connection/restart.py ray start --head --port=6379
    --dashboard-host=127.0.0.1 --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; python -P ~/mmlp/sweeps/_running/connection/restart.py
    ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats

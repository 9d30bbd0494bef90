"""Getting a connection to Ray for the length of a sweep.

An address comes in at ``session.connect``, or none, and a ``RayConnection`` goes out. There are
three ways to it:

- The caller is connected already, and that connection is used.
- ``session`` joins a cluster.
- ``local_ray`` starts a Ray on this machine that talks to loopback only, and ends it afterwards.

``machine`` finds out what this machine allows, and ``errors`` defines ``ClusterError``.
``restart`` is a script for the cluster files, which starts Ray on a node.

Ray reads some environment variables when it is imported, so it is imported only inside functions,
after these are set.
"""

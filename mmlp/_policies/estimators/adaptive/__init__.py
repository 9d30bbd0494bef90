"""The ``adaptive`` policy: Thompson sampling for a network that may or may not change.

The model
---------
An edge's history is a series of *regimes*. Within a regime its times come from one unknown law,
except that a time may just *repeat* the one before, as delays do in a spell of congestion. Nothing
says when a regime ends, and an edge shows its regime only while it is used.

Each part of the model has one answer, and each answer costs next to nothing on a network that does
not need it. So the same policy suits a steady network and a changing one.

The law of a regime (``estimator``)
    It is drawn from a Dirichlet over the regime's times, with half a count at a hopeful *prior*:
    half of a typical time. An unseen edge takes that prior. So it is tried if it could be part of a
    better set, and a long detour of unseen edges is left alone.
Repeats (``persistence``)
    The chance p of a repeat is learned from the whole network. The edge's last time gets the weight
    p to the power of its age in rounds. While p is not clearly above 0, it counts as 0.
The end of a regime, on an edge in use (``change_test``)
    A sequential test watches each edge's times. At an alarm, only those since the change are kept.
The end of a regime, on an idle edge (``rechecks``)
    The edge gets a single job now and then, with exponential backoff. One that has failed is
    rechecked at least every 300 rounds. The others are rechecked ever more rarely, for as long as
    the network stays as it is.

A round costs a Dirichlet draw and a few passes over the edges. There is no regret proof.

The constants were chosen on grids with the seeds 100 to 123, and on one random draw of pairs of
nodes from each real log. docs/benchmarks.md has the figures for other seeds and pairs.
"""

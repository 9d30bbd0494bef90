"""Having Ray do the runs that a result folder lacks. All use of Ray is in this package.

A ``Plan`` comes in. Records and checkpoints go to the folder's ``RunStore``, and an ``Outcome``
goes back to the caller. The terms are those of the package ``sweeps``, and two more:

task
    A run as it is handed to a worker: with its number of rounds, and a state to go on from if there
    is one. ("Job" already means the k-part job that is routed, and a Ray job.)
note
    A message for the user. It is printed once, and kept in the ``Outcome``.

``api`` holds ``sweeps.run``. Like the command, it makes
a plan and passes it to ``driver.execute``, which goes through these steps:

1. ``missing_runs`` compares the plan with the folder. If nothing is missing, Ray is not started.
2. ``connection`` starts a local Ray, or joins a cluster.
3. ``scheduling``, on the driver, hands tasks to actors and passes their results to the store.
4. ``workers``, on the nodes, play the tasks.

Meanwhile ``progress`` shows the notes and a bar, on a standard error that ``streams`` makes safe to
lose. ``signals`` holds Ctrl-C and its like back until all that was done is stored.
"""

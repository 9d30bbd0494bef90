"""The nodes' side of a sweep: playing tasks, and surviving whatever a user's policy does.

A batch of tasks comes in from the driver, and records and checkpoints go back. Each CPU has an
actor and a worker::

    driver <-- Ray --> actor <-- a pipe --> worker
                             <-- its output --

- ``supervisor`` is the actor. It passes messages on, and watches the worker from outside.
- ``guard`` stands between the two, and ends whatever processes a policy leaves behind.
- ``process`` is the main loop of the worker's process. It calls ``worker``, which works through a
  batch for a given time.
- ``active_run`` holds the one simulation that a worker is playing, and ``records`` turns its result
  into a row for the store.

The driver uses three modules too. ``messages`` defines what is sent, ``versions`` makes sure that
both sides have the same code, and ``failures`` words the cause of a failure. No module here imports
Ray.
"""

"""The driver's side of a sweep: handing tasks to actors, and taking their results.

The missing runs come in, and records, checkpoints and printed output go to the store::

    run_queue -> pool <-> actors
                  ^
                  v
               tracker <-> store

- ``run_queue`` holds the runs that wait, and forms *batches*: the tasks of one call to an actor.
- ``pool`` starts and ends actors, keeps one call open to each, and deals with stalls and deaths.
- ``tracker`` makes a run into a task by looking up its state, stores what comes back, and counts.
"""

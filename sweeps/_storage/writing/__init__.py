"""The driver's side of a result folder. Workers never touch it.

A sweep goes through these steps:

1. ``run_store.open_run_store`` takes the ``lock``, repairs what a crash has left, and indexes the
   stored runs. From that index the driver sees which runs are missing.
2. ``provenance`` adds the sweep's command to the manifest.
3. The driver hands results to the ``RunStore``: records to the store itself, states of unfinished
   runs to its ``checkpoints``, and printed text to its ``run_log``. All three only queue them.
4. The thread in ``flusher`` has the store write its queues out, so that a slow disk or an outage
   of S3 holds up no worker.

Many functions take a ``note``: a callable that shows the user one message.
"""

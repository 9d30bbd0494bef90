"""The result folder: its format, writing it safely, and reading it.

In come the records and checkpoints that a sweep's driver collects from its workers. Out go the
states from which runs continue, and the tables that ``sweeps.analysis`` and users read::

    driver   -> writing -> format -> folder -> backends -> a disk, or S3
    analysis <- reading <- format <- folder <- backends <-

``writing``
    The driver's side: the lock, the ``RunStore`` that takes results, and its flushing thread.
``reading``
    The analysis's side: filtered rows of the tables, from one folder or several.
``format``
    What the bytes of each file mean.
``folder``
    ``ResultFolder``: the files under one path or URI, as names and bytes.
``backends``
    How a disk and S3 each list, read and replace a file.
``errors``
    ``StorageError`` and ``ConflictError``.

Terms
-----
record
    All that is kept of one run that has ended: its rows of the three tables, and its final state.
table
    ``runs``, ``regret`` or ``edges``. The tables are computed from the records.
segment
    A numbered group of runs that is stored in four files: their records, and their part of each
    table. It is only ever replaced whole.
state; checkpoint
    The arrays from which a simulation continues; those as bytes, with the round that they reached.
tag
    A string that changes whenever a file does. A *conditional write* replaces a file only if it
    has the expected tag.

Layout
------
::

    sweep.json                      The manifest: the format, and the sweeps that added runs
    _records/part-NNNNN.zip         The records of segment NNNNN, and its table files' checksums
    regret/part-NNNNN.parquet       Its rows for each run and recorded round
    edges/part-NNNNN.parquet        Its rows for each run and edge
    runs/part-NNNNN.parquet         Its row for each run
    _checkpoints/RUNID-ROUNDS.npz   The state of an unfinished run
    logs/DATE-TIME-XXXX.log         What the runs of one sweep printed
    _lock, _locks/                  The operating system's lock on a disk; leases elsewhere
    _drafts/                        On a disk, files that are being written
    _damaged/                       Copies of files that were found damaged
    report.html, report/            What ``sweeps.report`` writes

Why nothing is lost
-------------------
Everything rests on one promise of the back ends: a file is replaced whole or not at all.

**A crash** costs only what was still in memory. Runs are deterministic, so that is done again.

1. The records alone say which runs are done. A segment's records are one file, which is written
   first. The table files follow, and if a crash comes in between, the next driver sees that their
   checksums differ and computes them again.
2. A run stays in the segment that first took it. Extending it thus replaces one records file, and
   there is no moment at which the run is in two segments or in none.
3. An intact checkpoint is removed only after its run is stored at that round or a later one. The
   record of a failure holds no state, so before it replaces a good record, that record's state is
   stored as a checkpoint.

**A second driver** is refused by the lock. But a lease lapses, so a driver that was paused can wake
up beside its successor, in the middle of a write. So segments and the manifest are replaced by
conditional writes, with tags that were read before the lock was last checked: whatever the
successor has written makes them fail. If the late write lands first, the successor's write fails
instead, and it reads the segment again and adds to that. Checkpoints and logs need no condition,
as a checkpoint's name decides the state in it, and each sweep has a log of its own. (S3 checks and
replaces in one step. On a disk without locks, and on a store without conditional writes, they are
two, with a short time in between.)

**A reader** takes no lock, and changes nothing. Table files are never removed or renamed, and by
point 2 each run is in one file of a table. ``runs`` is replaced last, so a run that is listed there
has its rows in the other tables, though for a moment those may have a longer horizon, or be gone
if an extension has just failed. ``format.parquet`` protects readers that open a file several times.
"""

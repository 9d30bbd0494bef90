"""What the bytes of a result folder's files mean.

``schema``
    The columns of records and tables, and how the tables follow from the records.
``segments``
    A segment's four files: writing them, and repairing them after a crash.
``parquet``
    The encoding of one table file, such that it can be replaced under a reader.
``manifest``
    Reading ``sweep.json``, and refusing a newer format.
``states``
    A run's state as bytes, for checkpoints and records.

Every release must read what earlier ones wrote. To add a column, list it in ``schema`` and raise
``schema.FORMAT``: older files then read as null there, or as its value in
``schema.IMPLIED_VALUES``, and the next sweep that adds runs rewrites them. States have a version of
their own, ``states.STATE_FORMAT``.
"""

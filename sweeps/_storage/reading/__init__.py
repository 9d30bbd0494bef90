"""Reading the tables of one or more result folders, also while a sweep writes them.

``scanning``
    Yields the rows that match some filters, one file at a time.
``tables``
    Builds DataFrames from those, in which each run appears once and each label means one thing.
``curves``
    Builds arrays of regret by round from them, without holding the whole ``regret`` table.

Nothing here takes the lock or reads the records. One run can be in several folders, perhaps with
different horizons. Its *best copy* is the one that is ``ok``, then the longest, then the first.
"""

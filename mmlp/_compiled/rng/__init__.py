"""Counter-based random numbers for compiled code: each is a hash of a *key* and an *index*.

A key is any 64-bit integer, and stands for an endless sequence of random numbers. The index picks
one of them. So ``uniform(key, 7)`` always has the same value, whatever was drawn before. A run can
continue without a saved generator, and the j-th traversal of an edge takes the same time under
every policy.

Keys start as ``mmlp._model.seeds.random_keys`` of the user's seed. ``derive_key`` makes further
keys from a key, for example one for each round, and from that one for each edge::

    round_key = derive_key(policy_key, round_number)
    noise = normal(derive_key(round_key, edge), 0)

Use each pair of a key and an index for one purpose only. ``derive_key``, ``uniform`` and ``normal``
all start from the same hash of the pair, so their results for it are not independent. ``gamma``
uses many indices, and so needs a key to itself.

``scalar`` has the hash and the samplers. ``vector`` has the hash for eight keys at a time, and
``gamma_batch`` uses that to make many gamma draws at once.
"""

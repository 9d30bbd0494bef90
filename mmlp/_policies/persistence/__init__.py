"""Moving what a built-in policy has learned: to a state and back, to a file, or to a new network.

A *state* is a dict of plain arrays. It leaves out the estimates and the oracle, since decisions do
not depend on what those hold from earlier rounds. Its keys are a stored format, and every later
release must read them. Compiled code checks no indices, so a state is checked in full before any
of it is used.

=====================  =======================================================================
``learner_state``      A policy's whole state, and restoring it.
``observation_state``  The part of that which holds the observations.
``policy_file``        A state, with all that is needed to build its policy, as a file.
``transfer``           Copies what was learned to a policy for a changed network.
=====================  =======================================================================
"""

"""Learning policies: measured times in, the next k paths out.

All built-in policies are one class, ``Learner``, and a round of theirs flows one way::

    times, from Learner.update or Job.finish
      | learn         estimators/dispatch.py, which counts them in observations/
    observations
      | estimate      estimators/
    estimates
      | choose_set    mmlp._oracles
    path set, from Learner.select or Router.start

observations
    Each edge's times so far, as a table of counts.
estimator
    Turns the observations into *estimates*: an optimistic or random CDF for each edge, or a length.
oracle
    Finds the best path set under the estimates. Its *criterion* says what "best" means.
covering phase
    The first rounds of most policies, which try every edge once and ask no estimator.

A built-in policy is thus an estimator and a criterion, and ``built_in`` is the table of them.

==================  ==========================================================================
``interface``       ``Policy``: what any policy must do, a user's own included.
``built_in``        The table of built-in policies, and their parameters.
``specs``           ``PolicySpec``: a checked name with parameters, such as ``sdcb:scale=0.5``.
``factory``         ``make_policy`` and ``load_policy``.
``learner``         ``Learner``: takes a lock, and calls the modules below.
``router``          ``Router`` and ``Job``: a ``Learner`` with many jobs in flight.
``feedback``        ``AtLeast``, and the checks of what callers report of a job.
``input_checks``    Checks the logs and edges that callers pass.
``matching``        Finds the same link in two networks.
``losses``          Keeps a lost part late for any deadline.
``overlap``         Tells from ``select`` and ``update`` whether jobs overlap.
``covering``        Chooses the path sets of the covering phase.
``compiled_round``  The flow above as compiled code, which ``mmlp._runs`` also calls directly.
``closed_edges``    Oracles for ``select(avoid=...)``.
``persistence/``    States, files, and the move to a changed network.
==================  ==========================================================================

To add a built-in policy:

1. Write its estimator in a new module of ``estimators/``, as ``estimators/base.py`` describes, and
   add one line for it to ``_ESTIMATE`` in ``estimators/dispatch.py``. Skip this step if an
   existing estimator will do, with other parameters or another criterion.
2. In ``built_in.py``, add a row to ``BUILT_IN``, the name to ``BuiltInName``, and the range of any
   new parameter to ``_PARAMETER_CHECKS``.
3. Describe it in docs/policies.md. The tests run ``mmlp.testing.PolicyContract`` on it unasked.
"""

"""From flags, keywords and spec files to the list of runs. Nothing here needs Ray or a folder.

The terms are those of the package ``sweeps``. There are two steps.

1. ``spec.make_spec`` merges a preset, a file (``spec_files``) and the caller's options, checks each
   value (``option_values``), and returns a ``Spec``.
2. ``plan.make_plan`` reads the networks and lists the settings (``settings``), identifies users'
   policies by their code (``plugins``), and returns a ``Plan``. It lists one ``PlannedRun`` for
   each setting, policy and seed.

``runs`` defines the values that a plan is made of, and how a run gets its id.

A new option needs a field in ``Spec``, a check in ``option_values``, a flag in ``sweeps.grid`` and
a parameter of ``sweeps.run``.
"""

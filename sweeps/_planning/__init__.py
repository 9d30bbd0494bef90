"""From flags, keywords and spec files to the list of runs. Nothing here needs Ray or a folder.

The terms are those of the package ``sweeps``. There are two steps.

1. ``spec.make_spec`` merges a preset, a file (``spec_files``) and the caller's options, checks each
   value and expands lists of parameter values (``option_values``), and returns a ``Spec``.
2. ``plan.make_plan`` reads the networks and lists the settings (``settings``), gives each policy a
   label and an id (``policies``, and ``plugins`` for users' code and objects), and returns a
   ``Plan``. It lists one ``PlannedRun`` for each setting, policy and seed.

A *block* is a part of a sweep with its own settings, policies and seeds, from a ``[[block]]`` table
of a file. Both steps are taken for each block, and the plan is their union.

``runs`` defines the values that a plan is made of, and how a run gets its id. ``run_list``
holds a plan's runs in little memory.

A new option needs a field in ``Spec``, a check in ``option_values``, a flag in ``sweeps.grid`` and
a parameter of ``sweeps.run``.
"""

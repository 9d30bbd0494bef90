"""Users' policy classes, or plug-ins: telling when their code has changed, and sending it on.

A plug-in's runs must get new ids when its code changes, and workers that share no disk with the
driver must be able to load it. A class comes in at ``code.PluginCode.add``. A digest of its code
goes out, and the files that workers need are kept.

- A *local module* is a Python file of the user's own: one that was not installed with Python or by
  pip. ``local_modules`` finds those that a plug-in imports, and makes them importable on a worker.
- A class in a script or a notebook has no module that workers could import. ``class_digest``
  digests the class object itself, with all that it uses.
- A plug-in's parameter can be any object. ``printed_values`` says whether its printed text tells it
  from all others. If not, it comes in at ``code.PluginCode.add_parameter``, and ``value_digest``
  digests its whole content.
"""

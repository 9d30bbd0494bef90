"""The command line, ``python -m mmlp solve``.

Arguments come in, and text, JSON or a picture goes out.

1. ``solve`` is the command. It parses the flags, reads the network and calls the solver.
2. ``answer`` gathers every figure to be shown into one dictionary, which ``--json`` prints.
3. ``text_output`` words that same dictionary for people, so the two outputs cannot disagree.
4. ``hedge_answer`` does both for the plans of ``--hedge``.

``warm_up`` is the other command, ``python -m mmlp warm-up``, which compiles every kernel.

``flags`` and ``terminal`` serve every command, also those of ``sweeps`` through ``mmlp.frontend``.
The first has the parser and the flags for reading a network. The second turns errors into one line
and an exit status.
"""

"""The parts of ``mmlp.plotting``.

A network and some path sets come in, and matplotlib axes are drawn on. ``placement`` finds a
position for every node, ``route_map`` draws the routes there, and ``finishing_time_plot`` draws
when the job ends. ``hedge_plot`` is the command's picture of a late spare. ``appearance`` holds the
colours and settings that all figures share, and ``fonts`` finds fonts for names in other scripts.
"""

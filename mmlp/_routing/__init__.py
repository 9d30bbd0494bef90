"""Flows, feasibility and local search: what both kinds of search use."""

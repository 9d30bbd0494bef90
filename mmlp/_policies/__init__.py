"""Observations in, estimates for an oracle out."""

"""Holding routes against the log that they were chosen from."""

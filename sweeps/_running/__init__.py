"""Having Ray do the runs that a folder lacks."""

"""From flags and files to the list of runs."""

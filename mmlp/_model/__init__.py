"""Laws, networks and errors: plain Python, and what users hold."""

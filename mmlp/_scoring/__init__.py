"""A network as arrays, the resolution of its times, and a set's cost."""

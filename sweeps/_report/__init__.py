"""The parts of ``python -m sweeps.report``."""

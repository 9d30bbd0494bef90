"""The result folder: its format, writing it safely, and reading it."""

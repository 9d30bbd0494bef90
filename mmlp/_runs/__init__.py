"""A policy against an environment, and keeping score outside the policy."""

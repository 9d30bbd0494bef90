"""Speed, memory and regret figures. ``make bench`` runs them; docs/benchmarks.md has the method."""

"""What scripts/bench-disk runs."""

"""What scripts/benchmarks/disk runs."""

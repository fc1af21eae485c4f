"""Benchmarks: bench/run --help. docs/performance.md has the method and the results."""

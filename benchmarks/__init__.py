"""Benchmarks of speed and of quality. docs/performance.md and docs/quality.md have the results."""

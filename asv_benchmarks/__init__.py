"""Benchmarks for asv. Run them with scripts/bench."""

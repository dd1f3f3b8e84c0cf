"""Run each with `python -m tests.benchmarks.<name>` from the clone."""

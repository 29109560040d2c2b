"""The tables of docs/benchmarks.md. `benchmarks/run` prints them."""

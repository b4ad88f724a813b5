"""Runs the benchmarks that are named, or all of them."""

import importlib
import os
import sys

NAMES = (
    "layered",
    "dipping",
    "fractured",
    "shooting",
    "inversion",
    "search",
    "catalogue",
    "tables",
    "splitting",
    "differences",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"unknown benchmark {unknown.pop()!r}; choose from {', '.join(NAMES)}")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # so that one thread means one
    for name in sys.argv[1:] or NAMES:
        importlib.import_module(name).run()

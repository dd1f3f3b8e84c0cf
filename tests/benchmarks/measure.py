"""Timing and memory, shared by the benchmarks."""

import time
import tracemalloc


def timed(function, repeats=5):
    """The best time in seconds, and the last result."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        best = min(best, time.perf_counter() - start)
    return best, result


def peak_bytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def report(task, ours, peer, theirs):
    print(f"{task}: {ours:.3g} s; {peer} {theirs:.3g} s; ratio {theirs / ours:.3g}")

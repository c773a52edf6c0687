"""Load a scenario and clear it, in a process of its own: prints seconds and peak megabytes."""

import re
import sys
import time
from pathlib import Path

import flowauction as fa


def clear(path: str | Path) -> float:
    start = time.perf_counter()
    fa.Auction(fa.load_scenario(path)).clear()
    return time.perf_counter() - start


def peak() -> float:
    # Unlike getrusage, this does not inherit the peak of the parent process.
    return int(re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


if __name__ == "__main__":
    clear(Path(__file__).parents[2] / "scenarios/tiny.toml")  # loads the libraries and the kernel
    before = peak()
    seconds = min(clear(sys.argv[1]) for _ in range(int(sys.argv[2])))
    print(seconds, before, peak())

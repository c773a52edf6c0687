"""The buy-in engine: a dual simplex method with the long-step ratio test, compiled by Numba.

docs/kernel.md has its words and a map of the files, and `rounds.py` has the algorithm.

Lines marked "branch-free" add or multiply by a comparison, which counts as 0 or 1. They do so for
speed: the `if` that they stand for would be mispredicted about half the time. The commonest appends
to a list. It always writes the item, and counts it only if it is wanted:

    listed[count] = item
    count += is_wanted

Also for speed, a function may give an array a local name before a loop. A field is otherwise
looked up again after every write.
"""

"""The statuses with which a command exits."""

DONE = 0
CHECK_FAILED = 1
"""A check failed, or a solver gave no answer that can be trusted."""
BAD_INPUT = 2
INTERRUPTED = 130
"""What shells report after Ctrl-C: 128 plus the number of SIGINT."""

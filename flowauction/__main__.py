"""`python -m flowauction`."""

from flowauction.cli import main

main()

"""Run a flowauction command, and add a line with its peak megabytes to what it prints."""

from whole_run import peak

from flowauction.cli import main

if __name__ == "__main__":
    try:
        main()
    finally:
        print(peak())

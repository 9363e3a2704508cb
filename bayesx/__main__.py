"""`python -m bayesx`."""

from bayesx.cli import run

if __name__ == "__main__":
    run()

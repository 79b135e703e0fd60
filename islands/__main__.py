"""`python -m islands` is the `islands` command."""

from islands.cli import main

if __name__ == "__main__":
    raise SystemExit(main())

"""`python -m spsbox`."""

from spsbox.cli import main

if __name__ == "__main__":
    main()

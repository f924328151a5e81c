"""`python -m sdop` is the command `sdop`."""

from sdop.cli import main

if __name__ == "__main__":
    main()

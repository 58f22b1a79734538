"""`python -m mdld_sep`."""

from mdld_sep.cli.main import main

if __name__ == "__main__":
    main()

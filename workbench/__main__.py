"""`python -m wellposed` is the `wellposed` command."""

from wellposed.cli import main

if __name__ == "__main__":
    main()

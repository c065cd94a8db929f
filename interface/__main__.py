"""`python -m edgeplace`."""

from edgeplace.cli.app import main

if __name__ == "__main__":
    main()

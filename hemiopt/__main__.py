"""`python -m hemiopt` is the `hemiopt` command."""

from studies.cli import main

if __name__ == "__main__":
    main()

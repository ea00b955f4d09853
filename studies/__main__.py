"""`python -m studies` is the `hemiopt` command too."""

from studies.cli import main

if __name__ == "__main__":
    main()

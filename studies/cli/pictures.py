"""The commands that draw."""

import click

COMMANDS: list[click.Command] = []

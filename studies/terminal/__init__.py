"""Text for a terminal: tables, commands to paste, and progress."""

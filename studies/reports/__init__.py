"""What a user hands on: a study as one web page that works offline, and studies compared."""

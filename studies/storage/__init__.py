"""Where a study is kept: its folder, its journal and a database."""

"""One module for each format of pattern file. `studies.formats.registry` lists them."""

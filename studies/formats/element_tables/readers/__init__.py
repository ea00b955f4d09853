"""One module for each format of element table. `studies.formats.registry` lists them."""

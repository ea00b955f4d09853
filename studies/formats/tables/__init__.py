"""Tables of numbers as people save and type them."""

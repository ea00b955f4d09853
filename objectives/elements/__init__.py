"""Element factors: the field of one element in its own frame."""

"""Where elements are and how they face: the array record, sectors, panels and symmetry."""

"""Pictures of one array or one beam, in the style that all figures share. It is imported only to draw."""

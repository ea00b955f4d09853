"""Where elements go on a shape. These rules are part of the stored format."""

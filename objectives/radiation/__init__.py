"""Radiation models, which turn an array into far fields, and the quadratures that integrate them."""

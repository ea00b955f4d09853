"""Excitations that steer a beam, the lobes of its pattern, and the panels to feed."""

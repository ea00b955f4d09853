"""From a radiation model to D_max: the plain SVD that defines it, and the tuned paths beside it."""

from hemiopt import register_metric

register_metric("footprint", lambda array, metrics: metrics["width"] * metrics["height"])

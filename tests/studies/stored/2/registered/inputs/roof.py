from hemiopt import Parameter, Support, register_family, register_metric


def roof(values):
    return Support([1, 2], [-values["slope_deg"], values["slope_deg"]])


register_family("roof", roof, [Parameter("slope_deg", 30, 70)])
register_metric("footprint", lambda array, metrics: metrics["width"] * metrics["height"])

from objectives import register_metric
from optimizer import Parameter, Support, register_family


def cone(values):
    return Support([1, 1], [-values["slope_deg"], values["slope_deg"]])


register_family("cone", cone, [Parameter("slope_deg", 30, 70)])
register_metric("sidelobe_db", lambda array, metrics: -metrics["width"])

"""Study files for a user to start from."""

import json
import re
import tomllib

import tomli_w

from objectives.messages import InputError, suggestion
from optimizer.families.registry import FAMILIES, tiled
from studies.config.study_files import presets

_SIZE = {
    2: """length = 20             # wavelengths, or "214 mm" with a frequency
placement = "cell"      # or "panel", for flat boards""",
    3: """elements = 256          # a budget
spacing = 0.5
lattice = "square"      # or "triangular", on flat faces""",
}
_FLATTEST = """minimize = ["variance_db2", "range_db"]

[constraints]
min_db = {{ at_least = {level} }}  # the paper's requirement at this size: D_max at least the NDF"""
#: For families whose designs differ in size, and for those with no cap, which that requirement does not suit.
_SMALLEST = 'minimize = ["elements"]\nmaximize = ["min_db"]'
_STRONGEST = 'minimize = ["range_db"]\nmaximize = ["min_db"]'
_TEMPLATE = """name = ""

[array]
family = "{family}"
{size}{options}element = "cos"         # "cos^q", "isotropic" or a pattern file
ndf = "-20dB"           # the modes that count
# frequency = "28 GHz"  # a list is a band

[parameters]

[coverage]
sector_deg = [{lowest}, {highest}]

[objectives]
{goals}

[search]
trials = 2000
seed = 0
"""


def template(start: str, name: str) -> str:
    """A preset, or a plain study of a family, under a new name and with its parameters as comments."""
    known = presets()
    if start in known:
        text = known[start]
    elif family := FAMILIES.get(start):
        stated = family.example_options if family.keeps_own_size else family.forms()[0][0]
        options = "".join(f"{key} = {json.dumps(value)}\n" for key, value in stated.items())
        lowest, level = (-90, 16.13) if family.dims == 2 else (0, 24.08)
        lowest, highest = (-45, 45) if start == "line" else (lowest, 90)
        goals = _SMALLEST if family.keeps_own_size else _FLATTEST.format(level=level)
        if start in ("cone", "prism"):
            lowest, highest, goals = 80, 120, _STRONGEST
        text = _TEMPLATE.format(
            family=start,
            size="" if family.keeps_own_size else _SIZE[family.dims] + "\n",
            options=options,
            lowest=lowest,
            highest=highest,
            goals=goals,
        )
    else:
        raise InputError(f"'{start}' is neither a preset nor a family. {suggestion(start, known | FAMILIES)}")
    content = tomllib.loads(text)
    family = FAMILIES[content["array"]["family"]]
    family = tiled(family) if "tile" in content["array"] else family
    parameters = [p for p in family.parameters(content["array"]) if p is not family.size_parameter]
    ranges = [
        (f"# {p.name} = [{p.low:g}, {p.high:g}]", p.meaning)
        for p in parameters
        if p.name not in content["parameters"]
    ]
    comments = ["# A pair narrows a range, and a number pins it.", *(f"{a:<30} # {b}" for a, b in ranges)]
    text = re.sub(r"(?m)^\[parameters\].*", lambda _: "\n".join(["[parameters]", *comments]), text)
    return re.sub(r"(?m)^name = .*\n", lambda _: tomli_w.dumps({"name": name}), text)

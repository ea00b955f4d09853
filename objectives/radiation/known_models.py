"""The radiation models, by the names that users give them."""

from objectives.messages import InputError, suggestion
from objectives.radiation.full_wave.slotted_body import FullWaveModel
from objectives.radiation.model import RadiationModel
from objectives.radiation.paper import PaperModel

MODELS: dict[str, type[RadiationModel]] = {"paper": PaperModel, "full-wave": FullWaveModel}


def find_model(name: str) -> type[RadiationModel]:
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(f"unknown model '{name}'. {suggestion(str(name), MODELS)}")
    return MODELS[name]

"""Write the Pyomo model for another solver."""

from pathlib import Path
from typing import Any

from edgeplace.files.atomic import replacing
from edgeplace.files.overwriting import guard_output
from edgeplace.files.paths import FilePath, as_path
from edgeplace.models.errors import InputError
from edgeplace.models.minlp.placement import placement_model
from edgeplace.solvers.minlp.export import FORMATS, write


def export(instance_or_model: Any, path: FilePath, *, force: bool = False) -> Path:
    """Write the MINLP of an instance or a network, or your extended `placement_model`.

    The extension gives the format: .nl (AMPL), .gms (GAMS) or .bar (BARON). The objective is in
    its true units. A file of another kind is replaced only with `force`.
    """
    if as_path(path).suffix.lower() not in FORMATS:
        raise InputError(f"{path}: give a name that ends in one of {', '.join(FORMATS)}")
    file = guard_output(path, "model", force)
    model = instance_or_model
    if not hasattr(model, "component_objects"):
        model = placement_model(instance_or_model)
    elif not hasattr(model, "instance"):
        raise InputError("this Pyomo model is not one of edgeplace.models.placement_model")
    with replacing(file) as temporary:
        write(model, temporary)
    return file

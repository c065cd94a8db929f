"""Verify a certificate of optimality that comes as an object or as a file."""

from os import PathLike
from typing import TYPE_CHECKING

from edgeplace.files.documents import read_json
from edgeplace.models.certificate import Certificate
from edgeplace.models.errors import about, relative_gap, require
from edgeplace.models.instance import Instance, as_instance
from edgeplace.models.progress import Progress, silent

if TYPE_CHECKING:
    from edgeplace.validation.verify.verdict import Verification


def verify(
    instance: Instance,
    certificate: Certificate | dict[str, object] | str | PathLike[str],
    *,
    gap: float = 1e-8,
    progress: Progress = silent,
) -> "Verification":
    """Prove, without any solver, that a certificate's allocation is within `gap` of optimal."""
    require("flint", "verify")
    from edgeplace.validation.verify import verdict

    relative_gap(gap)
    if isinstance(certificate, str | PathLike):
        data = read_json(certificate)
        with about(certificate):
            checked = Certificate.from_dict(data)
    else:  # an object gets the same scrutiny as a file
        given = certificate.to_dict() if isinstance(certificate, Certificate) else certificate
        checked = Certificate.from_dict(given)
    return verdict.verify(as_instance(instance), checked, gap, progress)

"""Verify a certificate of optimality that comes as an object or as a file."""

from os import PathLike
from typing import TYPE_CHECKING

from edgeplace.files.documents import read_json
from edgeplace.models.certificate import Certificate, certified_kind
from edgeplace.models.deployment import Deployment
from edgeplace.models.errors import about, relative_gap, require
from edgeplace.models.kinds import Default
from edgeplace.models.progress import Progress, silent

if TYPE_CHECKING:
    from edgeplace.validation.verify.verdict import Verification

_GAP = Default(1e-8)


def verify(
    instance: Deployment,
    certificate: Certificate | dict[str, object] | str | PathLike[str],
    *,
    gap: float = _GAP,
    progress: Progress = silent,
) -> "Verification":
    """Prove, without any solver, that a certificate's allocation is within `gap` of optimal.

    A certificate without an allocation has to prove that nothing is feasible. For a network, the
    default `gap` is that of its search, 1e-6.
    """
    defaults = certified_kind(instance).defaults
    require("flint", "verify")
    from edgeplace.validation.verify import verdict

    gap = relative_gap(defaults.get("gap", gap) if isinstance(gap, Default) else gap)
    if isinstance(certificate, str | PathLike):
        data = read_json(certificate)
        with about(certificate):
            checked = Certificate.from_dict(data)
    else:  # an object gets the same scrutiny as a file
        given = certificate.to_dict() if isinstance(certificate, Certificate) else certificate
        checked = Certificate.from_dict(given)
    return verdict.verify(instance, checked, gap, progress)

"""Moved to `models.feasibility`."""

from edgeplace.models.errors import check_tolerance as check_tolerance
from edgeplace.models.feasibility import missed_deadlines as missed_deadlines
from edgeplace.models.feasibility import out_of_reach as out_of_reach
from edgeplace.models.feasibility import violations as violations
from edgeplace.models.kinds import Violation as Violation

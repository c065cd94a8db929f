"""Names that have moved to `keys`."""

from edgeplace.models.keys import GAINS as GAINS
from edgeplace.models.keys import KEYS
from edgeplace.models.keys import MAX_ACCESS_POINTS as MAX_ACCESS_POINTS
from edgeplace.models.keys import MAX_LINKS as MAX_LINKS
from edgeplace.models.keys import MAX_SERVICES as MAX_SERVICES
from edgeplace.models.keys import check_size as check_size

ACCESS_POINT_KEYS = ("uplink_bandwidth", "downlink_bandwidth", "broadcast_power", "edge_capacity")
SERVICE_KEYS = ("program_size", "downlink_share")
LABELS = ("access_point_name", "access_point_x", "access_point_y", "service_name")
NETWORK_KEYS = tuple(KEYS)

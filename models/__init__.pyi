from . import equations as equations
from .conic.resources import ResourceModel as ResourceModel
from .minlp.placement import placement_model as placement_model
from .modes.mode import Mode as Mode
from .modes.model import ModeModel as ModeModel

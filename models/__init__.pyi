from . import equations as equations
from .conic.resources import ResourceModel as ResourceModel
from .minlp.model import placement_model as placement_model

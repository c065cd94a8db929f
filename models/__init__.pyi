from . import equations as equations
from .conic.resources import ResourceModel as ResourceModel
from .minlp.placement import placement_model as placement_model

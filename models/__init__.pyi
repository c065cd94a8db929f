from . import equations as equations
from .conic import ResourceModel as ResourceModel
from .minlp import placement_model as placement_model

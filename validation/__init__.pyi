from .grade.functions import check_allocator as check_allocator
from .grade.functions import check_placer as check_placer

from .user_checks import check_allocator as check_allocator
from .user_checks import check_placer as check_placer

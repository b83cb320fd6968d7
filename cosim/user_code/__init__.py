"""Users' methods: how they are named, loaded, checked while they run, and sent to workers."""

from cosim.user_code.loading import MethodChoice, load_method, load_methods, method_name, with_method
from cosim.user_code.user import MethodError, UserMethod

__all__ = [
    "MethodChoice",
    "MethodError",
    "UserMethod",
    "load_method",
    "load_methods",
    "method_name",
    "with_method",
]

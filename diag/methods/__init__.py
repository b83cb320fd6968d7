"""The built-in methods. Each module here declares one, as `METHOD`, and loads its code only when it is made."""

from diag.methods.base import Method
from diag.registry import declared

METHODS: dict[str, Method] = declared(__name__, "METHOD")

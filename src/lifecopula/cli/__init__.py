"""The `lifecopula` command: a thin layer over the library."""

import os

# Arrow's own allocator keeps what it frees: 35 MB more on a large book. It reads this on import.
os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")

from .app import main

__all__ = ["main"]

"""`python -m lifecopula`."""

from .cli import main

main()

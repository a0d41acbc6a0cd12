"""The networks and projects of Pajek, and the files of Infomap, which extend them."""

from .project import FORMAT

__all__ = ["FORMAT"]

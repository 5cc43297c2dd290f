"""Questions put to a fitted cell: what a load does to it, and how much load it can take."""

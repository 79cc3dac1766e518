"""Numba loops over arrays. Internal: nothing here touches a file or prints."""

"""The formats of other programs, which are known by their contents."""

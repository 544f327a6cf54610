"""The camera's FITS images, each of which reports an exposure."""

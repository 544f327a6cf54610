"""Setting up a site: writing its first file, and trying all that the file names."""

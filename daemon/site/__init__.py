"""The site file, and the files and secrets that it points to."""

"""Plans which tiles of a sky map a telescope should image, and when.

A library with no database, network, clock or configuration file.
"""

"""The picture of a sky map with its tiles: a program of its own, which `exports.png` runs."""

TIME_LIMIT_S = 60

"""The whole service on one machine, with stand-ins for the outside world."""

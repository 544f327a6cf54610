"""An event's state, worked out from its notices and the site's rules."""

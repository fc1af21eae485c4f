"""From a site's address to a working chat."""

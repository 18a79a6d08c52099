"""The notebooks as a collection: running them, starting one, and the site."""

"""Records of individual people: read, checked or simulated."""

"""What many populations have in common: learning it, keeping it, and reading a course off it."""

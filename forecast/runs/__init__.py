"""Whole runs: the TOML file, and one population or many into a folder."""

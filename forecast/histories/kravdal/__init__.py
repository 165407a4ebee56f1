"""Kravdal's (2002) hazard models of period effects."""

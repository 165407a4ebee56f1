"""Bringing a forecast up to date with what is known of later years. See docs/latest.md."""

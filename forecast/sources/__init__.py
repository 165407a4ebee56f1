"""A country's data by its name, from Eurostat or the United Nations. Nothing else downloads."""

"""The last stage of reading: from labelled numbers to one population's births and women."""

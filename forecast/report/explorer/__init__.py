"""The data of the report's explorer. Its scripts are in `templates/scripts`."""

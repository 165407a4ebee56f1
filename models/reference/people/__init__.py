"""What a reference learns of mortality and migration."""

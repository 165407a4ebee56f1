"""What the models of mortality and migration share: each observes some yearly series."""

"""What all models' forecasts share: the jump-off, future shocks and chance in the births."""

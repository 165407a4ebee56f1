"""What the charts are made of: series, checks of the fit, shapes, colours and words."""

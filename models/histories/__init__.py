"""The likelihoods of the models for birth histories, and their posteriors."""

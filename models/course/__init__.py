"""The one course of level, γ and δ that both of the papers' projections follow."""

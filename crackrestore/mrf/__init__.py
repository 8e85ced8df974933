"""Markov random fields and the algorithms that label them. Costs are negative log probabilities."""

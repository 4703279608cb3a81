"""The chance of losing a package: a Markov model, and a Monte Carlo simulation that checks it."""

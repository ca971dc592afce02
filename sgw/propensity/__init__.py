"""Propensity methods, their registry, and the steps from a plan to weights."""

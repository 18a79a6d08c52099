"""Simulation, continuation and uncertainty analysis."""

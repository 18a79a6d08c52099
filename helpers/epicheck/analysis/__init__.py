"""What a model implies: equilibria, reproduction numbers, stability, bifurcation, sensitivity."""

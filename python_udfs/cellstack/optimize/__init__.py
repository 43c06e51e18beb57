"""The model, its constraint families, and the solver."""

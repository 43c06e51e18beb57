"""What a battery can sell besides energy, and the accounting for it. Nothing here knows of the solver."""

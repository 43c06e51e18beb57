"""Documents for the customer."""

"""Users' files, and tables pasted into sheets, as typed objects."""

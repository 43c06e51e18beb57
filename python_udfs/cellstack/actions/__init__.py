"""One function for each button: read, run a study, write. The command line and the ribbon both call these."""

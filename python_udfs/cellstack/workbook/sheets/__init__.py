"""What each further study's sheets hold."""

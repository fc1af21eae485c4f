"""20,000 visitors on two processes, one of which is restarted."""

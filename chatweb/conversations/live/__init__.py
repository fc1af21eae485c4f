"""What this process's sockets see."""

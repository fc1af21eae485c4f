"""What visitors reach: the socket, the widget's files and the talk page."""

"""One script tag puts a chat on any website, in front of any bot."""

"""Where staff answer visitors, inside the admin."""

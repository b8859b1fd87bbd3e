"""What the server does for a kernel's widgets, from its mirror of them."""

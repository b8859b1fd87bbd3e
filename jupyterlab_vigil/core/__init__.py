"""What two or more of Vigil's programs share."""

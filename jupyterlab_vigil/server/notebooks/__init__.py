"""Notebook files: who has them open, and getting outputs into them."""

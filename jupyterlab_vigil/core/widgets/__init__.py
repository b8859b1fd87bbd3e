"""The models of ipywidgets, as far as their comm messages tell them."""

"""A seeded mix of what people and machines do to a notebook, checked after each step."""

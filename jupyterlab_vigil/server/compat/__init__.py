"""Every patch of, or reach into, Jupyter's private parts. A test pins each."""

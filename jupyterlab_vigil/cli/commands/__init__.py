"""The commands of `jupyter vigil`. `arguments.py` names the function that handles each."""

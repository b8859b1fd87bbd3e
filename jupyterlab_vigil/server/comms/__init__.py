"""The server's side of the comm target `vigil`: its protocol, cards, and the side channel."""

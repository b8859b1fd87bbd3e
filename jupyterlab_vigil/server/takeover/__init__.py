"""The server's side of kernels that outlive it: their launch, checkpoint and adoption."""

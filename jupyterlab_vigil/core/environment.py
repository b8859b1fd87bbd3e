"""The variables by which the server tells its kernels of the side channel."""

PORT_VARIABLE = "VIGIL_STATUS_PORT"
SECRET_VARIABLE = "VIGIL_STATUS_SECRET"

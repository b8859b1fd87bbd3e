"""The REST routes and the event stream. `openapi.yaml` describes them."""

"""A server that speaks UDPipe's REST protocol."""

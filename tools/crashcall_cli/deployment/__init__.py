"""The passwords, certificates and broker accounts of a deployment."""

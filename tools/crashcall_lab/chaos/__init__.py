"""`crashcall chaos`: crashes from real gateways while everything else is made to fail."""

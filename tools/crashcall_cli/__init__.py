"""The `crashcall` command."""

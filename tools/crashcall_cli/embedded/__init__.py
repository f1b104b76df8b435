"""The broker and the store that `crashcall up` runs, and the services beside them."""

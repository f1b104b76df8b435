"""Starting and stopping services as child processes."""

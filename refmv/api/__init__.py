"""What Python and the command line both call: graphs, their loading and their rankings."""

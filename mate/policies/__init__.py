"""`Policy`: a team's network, which brings its own wrappers, frame skip and memory wherever it plays."""

"""The expert targets: decoys draw the cameras inwards, and carriers take the least watched way."""

"""A saved camera's second set of features, which forecast the targets and give each move a value.

The constants were tuned by an evolution strategy, for the coverage of a camera that takes the move of the highest
value. Saved agents were trained with them, so they can't change.
"""

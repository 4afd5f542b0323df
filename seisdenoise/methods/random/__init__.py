"""Methods for random noise, each after a published paper, which its `source` names.

`frequency_slices` is the loop that they share, and `rank_parameters` the parameters.
"""

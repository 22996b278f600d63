"""Problems in continuous time. Each mesh becomes a `Problem`, and the solver knows nothing more.

A `statement` is made into functions once, by `transcription`. `refinement` then solves it on one
mesh after another, and its last `trajectory` goes into a `result`. `ocp` leads through all four.
"""

"""Problems in continuous time. Each mesh becomes a `Problem`, and the solver knows nothing more.

A statement (`ocp`, `phase`) is made into functions once (`flow`, `transcription`). `refinement`
then solves an `instance` of it on one mesh after another, and returns a `result`.
"""

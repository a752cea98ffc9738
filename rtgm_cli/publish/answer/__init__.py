"""The answer for one site.

`at_position.py` evaluates a run's ingredients at a position, and gives the records of
`answer.py`. `wording.py` puts those into the words that the text and the report share.
"""

"""`quad_many`: one function, integrated for each of many limits and arguments.

The elements are dealt out in blocks. With "chebyshev" a block is first fitted as one family, in
`together.py`. Whatever that leaves, and every proved element, is a plain run, in `alone.py`.
"""

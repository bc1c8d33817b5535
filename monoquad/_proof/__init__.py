"""Every bound that is reported, as pure functions. Each cites its section of docs/proofs.rst.

Nothing here chooses a point or knows a tolerance. So a mistake elsewhere can cost evaluations, but
cannot make a certificate wrong.
"""

"""Integrating up to an open end: an infinite limit, or a point at which f has no value.

No box can reach such an end. So f is evaluated ever closer to it, the boxes stop at one of those
points, and the integral beyond that point is estimated. These words are used throughout:

- The walk starts at the anchor, a point at which f has a value. Its points are the rungs of a
  ladder, and a stride is the step from one rung to the next.
- A walk is outward if the mass ahead of it is infinite. The integral then exists only if f falls to
  zero, and f there is called a tail.
- The weight d of a rung is the mass between it and the end or, in an outward walk, its distance
  from the anchor. With h = d f and s = |log d|, the integral of f is that of h over s.
- The remainder is the integral beyond a rung. It is estimated by size, from how fast h falls, or
  more closely by a law: a power of d with corrections, fitted to some rungs.
- f cancels if it loses digits towards the end, as (1 - cos x) / x² does at 0.
"""

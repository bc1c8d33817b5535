"""The integral of an f that returns an array, for about the cost of one of its components.

The *sketch* is a random combination of the components. A feature of any of them shows in it, so the
panels that fit the sketch will do for all.

1. Fit the sketch, as a family of one. The values of f are kept in a table.
2. Apply its panels to every component, which gives their integrals and errors.
3. If the norm of the errors is too large, fit another sketch more tightly.
4. Components that the family cannot take are integrated one by one, through the same table.
"""

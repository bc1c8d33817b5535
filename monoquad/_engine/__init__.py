"""One run: its plan, the exchange of points for values, the driver and the judge."""

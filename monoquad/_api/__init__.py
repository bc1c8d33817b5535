"""One file for each public function or class, and the validator of their arguments."""

"""The CP-SAT searches: models that grow as conflicts are met, for proofs and for windows."""

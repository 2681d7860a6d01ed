"""Problems and results as sheets."""

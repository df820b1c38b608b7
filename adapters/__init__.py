"""Sources of answers: edge files, recordings and HTTP services behind the same queries."""

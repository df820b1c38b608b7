"""Further questions to a finished census, answered from its weighted sample."""

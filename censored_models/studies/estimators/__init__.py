"""What a study compares: the built-in estimators, or a function of your own."""

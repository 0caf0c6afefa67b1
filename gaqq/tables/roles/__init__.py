"""What each column is: a response, the class, formulas, a feature, or none of these."""

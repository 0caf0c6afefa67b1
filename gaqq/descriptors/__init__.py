"""The columns that GAQQ sees: computed from formulas, looked up, or learned."""
